"""Atom sizes, held as logarithms so that neither end of the support is rounded away."""

import math
from collections.abc import Iterable
from typing import NamedTuple

from aifa.numerics import elementwise as ew
from aifa.numerics.elementwise import Numeric


class Size(NamedTuple):
    """Atom sizes θ on (0, upper), held as logarithms so that neither end is rounded away.

    `IFA.log_kernel`, `CRM.log_g` and `CRM.log_h` are given one of these.

    Parameters
    ----------
    log : float, ndarray or tensor
        log θ.
    log_complement : float, ndarray or tensor
        log(1 − θ/upper), which is 0 where there is no upper end.

    References
    ----------
    docs/extending.md has an example of its use.
    """

    log: Numeric
    log_complement: Numeric

    @property
    def value(self) -> Numeric:
        """θ itself, which underflows to 0 for the smallest atoms."""
        # The cap keeps products with θ finite; every density has long vanished there.
        return ew.exp(ew.clip(self.log, None, 600.0))


def size_from_log(log_size: Numeric, upper: float) -> Size:
    if math.isinf(upper):
        return Size(log_size, 0.0)
    # A size that has rounded to the upper end counts as lying just inside it.
    gap = 1e-30 if ew.is_tensor(log_size) else 1e-300
    return Size(log_size, ew.log1mexp(ew.clip(log_size - math.log(upper), None, -gap)))


def size_at(position: Numeric, upper: float) -> Size:
    """The size at a position on the real line: logit(θ/upper), or log θ without an upper end."""
    if math.isinf(upper):
        return Size(position, 0.0)
    return Size(math.log(upper) - ew.softplus(-position), -ew.softplus(position))


def positions_of(log_sizes: Iterable[float], upper: float) -> list[float]:
    """The reverse of `size_at`, for those sizes that lie inside the support."""
    inside = [float(value) for value in log_sizes if value < math.log(upper)]
    if math.isinf(upper):
        return inside
    return [v - math.log(upper) - float(size_from_log(v, upper).log_complement) for v in inside]
