"""The guide for stochastic variational inference in Pyro, which loads Pyro when it is called."""

from collections.abc import Callable
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from pyro.infer.autoguide import AutoNormalMessenger


def pyro_guide(model: Callable[..., object], **options: object) -> "AutoNormalMessenger":
    """A guide for stochastic variational inference in a model that calls `pyro_log_sizes`.

    The sizes' posterior is the prior, at the hyperparameters just drawn, times learnt
    pseudo-counts. Every other site is treated as by Pyro's `AutoNormalMessenger`. It refuses the
    weights of a mixture, and `Exchangeable`; fit those by NUTS.

    Parameters
    ----------
    model : callable
        The Pyro model.
    **options : object
        They are passed to `AutoNormalMessenger`.

    Returns
    -------
    Pyro guide
        Pass it to `pyro.infer.SVI`, and call it for a draw of every site.

    References
    ----------
    docs/pyro.md has a whole model and the limits.
    """
    from aifa.languages.pyro.guide import SizeGuide

    return SizeGuide(model, **options)
