"""The two errors that the package raises on purpose."""


class InputError(ValueError):
    """A file, parameter or setting cannot be used. The message is one line and names the cause."""


class FitError(RuntimeError):
    """A fit met a non-finite value or failed to finish. The message says where."""
