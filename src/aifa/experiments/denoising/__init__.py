"""Image denoising by beta–Bernoulli dictionary learning: claims D1–D7."""
