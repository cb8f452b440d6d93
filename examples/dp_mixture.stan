functions {
  #include exchangeable.stan
}
data {
  int<lower=1> atoms;
  int<lower=1> observations;
  array[observations] vector[2] points;
}
parameters {
  real<lower=0> concentration;
  vector[atoms + 2] scores;
  real<lower=0> spread;
  matrix[atoms, 2] centres;
}
transformed parameters {
  vector[atoms] log_weights = exchangeable_mixture_log_weights(scores, concentration, 0.0);
  array[observations] vector[atoms] joint;
  vector[observations] log_lik;
  for (n in 1:observations) {
    vector[atoms] squares = square(centres[:, 1] - points[n, 1]) + square(centres[:, 2] - points[n, 2]);
    joint[n] = log_weights - squares / (2 * square(spread)) - log(2 * pi() * square(spread));
    log_lik[n] = log_sum_exp(joint[n]);  // each wine's cluster is summed out
  }
}
model {
  concentration ~ gamma(1, 1);
  scores ~ exchangeable_mixture(concentration, 0.0);
  spread ~ lognormal(-1, 0.5);
  to_vector(centres) ~ normal(0, 1.5);
  target += log_lik;
}
