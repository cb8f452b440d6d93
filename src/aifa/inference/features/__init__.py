"""Linear–Gaussian latent features, under a beta process or a finite stand-in for it. Internal."""
