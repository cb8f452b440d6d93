"""The samplers and optimisers of the paper: arrays in, arrays out. Internal."""
