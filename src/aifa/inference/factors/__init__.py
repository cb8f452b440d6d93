"""The linear–Gaussian feature model, by stochastic variational inference. Internal."""
