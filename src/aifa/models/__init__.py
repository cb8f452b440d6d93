"""The paper's models on a user's own data: a call for each command.

The exports are listed in `__init__.pyi` and load on first use. So a job imports only its own model,
and the digest of its code covers no other.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
