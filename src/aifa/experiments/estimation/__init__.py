"""Estimating the beta process's parameters from IBP draws: claims H1–H5."""
