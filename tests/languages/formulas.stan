functions {
  #include exchangeable.stan
}
data {
  int<lower=1, upper=3> kind;
  int length;
  vector[length - 1 - (kind == 1)] direction;
}
parameters {
  vector[length] scores;
  vector[3] process;
}
transformed parameters {
  vector[rows(direction)] logs;
  if (kind == 1) logs = exchangeable_log_weights(scores, process[2], process[3]);
  if (kind == 2) logs = exchangeable_beta_log_sizes(scores, process[1], process[2], process[3]);
  if (kind == 3) logs = exchangeable_gamma_log_sizes(scores, process[1], process[2], process[3]);
}
model {
  scores ~ gumbel(0, 1);
  target += dot_product(direction, logs);
}
