"""The modified hierarchical Dirichlet process topic model, by stochastic variational inference."""
