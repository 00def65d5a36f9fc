// Lotka-Volterra with lognormal noise. The first observations are at time 0.
functions {
  vector rates(real t, vector y, vector p) {
    return [(p[1] - p[2] * y[2]) * y[1], (p[4] * y[1] - p[3]) * y[2]]';
  }
}
data {
  int N;
  real tolerance;
  array[N] real ends;
  array[2] vector[N] value;
  vector[8] location;
  vector[8] scale;
}
parameters {
  // alpha, beta, gamma, delta, hare_0, lynx_0, sigma_hare, sigma_lynx
  vector<lower=0>[8] p;
}
model {
  array[N - 1] vector[2] y = ode_rk45_tol(rates, p[5:6], 0, ends[2:N], tolerance, 1e-8, 20000, p[1:4]);
  p[1:4] ~ normal(location[1:4], scale[1:4]);
  p[5:8] ~ lognormal(location[5:8], scale[5:8]);
  for (k in 1:2) {
    value[k] ~ lognormal(log(append_row(p[4 + k], to_vector(y[ : , k]))), p[6 + k]);
  }
}
