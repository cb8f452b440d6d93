"""The modified hierarchical Dirichlet process topic model."""

from aifa.models.topics.saved import TopicModel

__all__ = ["TopicModel"]
