from .model import TopicModel as TopicModel
