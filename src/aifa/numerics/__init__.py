"""Log-scale quadrature, special functions and random draws for kernels. Internal."""
