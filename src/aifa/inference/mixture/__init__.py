"""A Gaussian mixture, under the Dirichlet process or a finite stand-in for it. Internal."""
