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
  vector[atoms] log_weights = exchangeable_log_weights(scores, concentration, 0.0);
}
model {
  concentration ~ gamma(1, 1);
  scores ~ gumbel(0, 1);
  spread ~ lognormal(-1, 0.5);
  to_vector(centres) ~ normal(0, 1.5);
  for (point in points) {  // each wine's cluster is summed out
    vector[atoms] squares = square(centres[:, 1] - point[1]) + square(centres[:, 2] - point[2]);
    target += log_sum_exp(log_weights - squares / (2 * square(spread))) - 2 * log(spread);
  }
}
