"""Approximation error, exact and bounded: claims E1–E6 and H6."""
