"""The two errors that the package raises on purpose."""


class InputError(ValueError):
    """A file, parameter or setting cannot be used. The message is one line and names the cause."""


class FitError(RuntimeError):
    """A fit met a non-finite value or failed to finish. The message says where."""


NEEDS_GENSIM = "topic models need gensim, which has no build for Python 3.14; use 3.11 to 3.13"
