// The study us-children. Both series are means over three-year periods.
functions {
  // S, X_f, X_i, A_f, A_i, and the integrals of X_f and X_i. T affects nothing and is left out.
  vector rates(real t, vector y, real A_f_star, real v_f, real A_i_star, real v_i,
               real gamma1, real gamma2) {
    real mu = 1.0 / 18;
    real food = y[1] * y[4];
    real inhalant = y[1] * y[5];
    return [100 * mu - food - inhalant - mu * y[1], food - (mu + gamma1) * y[2],
            inhalant - (mu + gamma2) * y[3], v_f * (A_f_star - y[4]), v_i * (A_i_star - y[5]),
            y[2], y[3]]';
  }
}
data {
  int N;
  real tolerance;
  array[N] real ends;
  array[2] vector[N] value;
  array[2] vector[N] se;
  vector[10] location;
  vector[10] scale;
}
parameters {
  // A_f_0, A_f_star, v_f, A_i_0, A_i_star, v_i, gamma1, gamma2, X_f_0, X_i_0
  vector<lower=0>[10] p;
}
model {
  vector[7] before = [100 - p[9] - p[10], p[9], p[10], p[1], p[4], 0, 0]';
  array[N] vector[7] y = ode_rk45_tol(rates, before, 0, ends, tolerance, 1e-8, 20000,
                                      p[2], p[3], p[5], p[6], p[7], p[8]);
  p ~ lognormal(location, scale);
  for (k in 1:2) {
    vector[N] total = to_vector(y[ : , 5 + k]);
    value[k] ~ normal((total - append_row(0, total[1:N - 1])) / 3, se[k]);
  }
}
