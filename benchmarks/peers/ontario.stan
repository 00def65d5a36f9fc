// The study under validation/studies/ontario. Times are in years since the first count.
functions {
  vector rates(real t, vector share, real onset, real trend, real leaving) {
    return onset * exp(trend * t) * (1 - share) - leaving * share;
  }
}
data {
  int sites;
  int years;
  array[sites, years] int cases;
  array[sites] vector[years] population;
}
parameters {
  vector[3] centre; // of log share_0, log onset and trend
  vector<lower=0>[3] spread;
  real<lower=0> leaving;
  real<lower=0> dispersion;
  array[3] vector[sites] own; // centred, which suits counts this large
}
model {
  centre ~ normal([log(0.15), log(0.004), 0], [0.5, 1, 0.05]);
  spread ~ normal(0, [0.5, 0.5, 0.025]);
  leaving ~ lognormal(log(0.02), 0.5);
  dispersion ~ lognormal(log(1000), 2);
  for (k in 1:3) {
    own[k] ~ normal(centre[k], spread[k]);
  }
  for (s in 1:sites) {
    array[years - 1] vector[1] later = ode_rk45_tol(rates, [exp(own[1, s])]', 0,
        linspaced_array(years - 1, 1, years - 1), 1e-6, 1e-8, 2000, exp(own[2, s]), own[3, s], leaving);
    cases[s] ~ neg_binomial_2(
        population[s] .* append_row(exp(own[1, s]), to_vector(later[ : , 1])), dispersion);
  }
}
