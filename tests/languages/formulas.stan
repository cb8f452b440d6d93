functions {
  #include exchangeable.stan
}
data {
  int<lower=1, upper=6> kind;  // 4 to 6 have dust
  int<lower=0, upper=1> learns;  // α ~ Gamma(1, 1) of a Dirichlet process, from counts
  int length;
  vector[length - 1 - (kind % 3 == 1) + (kind > 4)] direction;
}
parameters {
  vector[length] scores;
  vector[3] process;
}
transformed parameters {
  vector[rows(direction)] logs;
  real concentration = learns ? exp(process[2]) : process[2];
  real discount = learns ? 0 : process[3];
  if (kind == 1) logs = exchangeable_mixture_log_weights(scores, concentration, discount);
  if (kind == 2) logs = exchangeable_beta_log_sizes(scores, process[1], process[2], process[3]);
  if (kind == 3) logs = exchangeable_gamma_log_sizes(scores, process[1], process[2], process[3]);
  if (kind == 4) logs = exchangeable_dust_mixture_log_weights(scores, concentration, discount);
  if (kind == 5) logs = exchangeable_dust_beta_log_sizes(scores, process[1], process[2], process[3]);
  if (kind == 6) logs = exchangeable_dust_gamma_log_sizes(scores, process[1], process[2], process[3]);
}
model {
  if (kind == 1) scores ~ exchangeable_mixture(concentration, discount);
  else if (kind == 4) scores ~ exchangeable_dust_mixture(concentration, discount);
  else scores ~ gumbel(0, 1);
  if (learns) target += process[2] - concentration + std_normal_lpdf(process[{1, 3}]);
  target += dot_product(direction, logs);
}
