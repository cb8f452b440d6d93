"""Beta–Bernoulli dictionary learning by Gibbs sampling. Internal."""
