"""A hierarchical Dirichlet process topic model for a user's own corpus."""

import lazy_loader

# Lazy, so that editing a corpus reader does not rerun the experiments' fits.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
