"""The guide for stochastic variational inference in Pyro, which loads Pyro when it is called."""

from collections.abc import Callable
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from pyro.infer.autoguide import AutoNormalMessenger


def pyro_guide(model: Callable[..., object], **options: object) -> "AutoNormalMessenger":
    """A guide for SVI that is right for the sites of `pyro_log_sizes`.

    Their posterior is the prior, at the hyperparameters just drawn, times learnt pseudo-counts.
    Every other site is treated as by Pyro's `AutoNormalMessenger`, which takes the options.
    """
    from aifa.languages.pyro.guide import SizeGuide

    return SizeGuide(model, **options)
