"""The approximations in Pyro. Its modules import torch, and are loaded on first use."""

from collections.abc import Callable
from typing import Any


def pyro_guide(model: Callable[..., Any], **options: Any) -> Any:
    """A guide for SVI that is right for the sites of `pyro_log_sizes`.

    Their posterior is the prior, at the hyperparameters just drawn, times learnt pseudo-counts.
    Every other site is treated as by Pyro's `AutoNormalMessenger`, which takes the options.
    """
    from aifa.approximations.bridge.guide import SizeGuide

    return SizeGuide(model, **options)
