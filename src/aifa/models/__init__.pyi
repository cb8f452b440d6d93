from .denoising.call import denoise as denoise
from .dispersion import estimate_dispersion as estimate_dispersion
from .estimation import estimate_beta_process as estimate_beta_process
from .topics.model import TopicModel as TopicModel
