"""The priors in Pyro. These modules import torch."""
