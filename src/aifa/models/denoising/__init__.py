"""`denoise`: the dictionary sampler applied to a user's picture."""
