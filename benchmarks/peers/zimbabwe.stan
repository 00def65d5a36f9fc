// The study zimbabwe. Both series are yearly totals.
functions {
  // S, X_f, X_i, A_f, A_i, and the integrals of X_f and X_i. T affects nothing and is left out.
  vector rates(real t, vector y, vector p) {
    real food = p[1] * y[1] * y[4];
    real inhalant = p[2] * y[1] * y[5];
    return [p[8] - food - inhalant - p[5] * y[1], food - (p[5] + p[6]) * y[2],
            inhalant - (p[5] + p[7]) * y[3], p[9] - p[3] * y[4], p[10] - p[4] * y[5],
            y[2], y[3]]';
  }
}
data {
  int N;
  real tolerance;
  array[N] real ends;
  array[2, N] int value;
  vector[16] location;
  vector[16] scale;
}
parameters {
  // beta1, beta2, v_f, v_i, mu, gamma1, gamma2, Lambda_h, Lambda_f, Lambda_i,
  // S_0, X_f_0, X_i_0, A_f_0, A_i_0, dispersion
  vector<lower=0>[16] p;
}
model {
  array[N] vector[7] y = ode_rk45_tol(rates, append_row(p[11:15], [0, 0]'), 0, ends,
                                      tolerance, 1e-8, 20000, p[1:10]);
  p ~ lognormal(location, scale);
  for (k in 1:2) {
    vector[N] total = to_vector(y[ : , 5 + k]);
    value[k] ~ neg_binomial_2(total - append_row(0, total[1:N - 1]), p[16]);
  }
}
