from .saved import TopicModel as TopicModel
