"""The priors in probabilistic programming languages. A package here is loaded on first use."""
