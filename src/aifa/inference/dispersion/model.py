"""The model, and the arrays that both of its samplers use.

τ ~ Uniform(0.01, 100),  λ_k ~ Xgamma(γ/K, c, τ, T),  φ_k ~ Dirichlet(a),
z_nk ~ CMP(λ_k, τ),  x_nv ~ Poisson(Σ_k z_nk φ_kv).

That prior of the rates is the paper's. It is about exp(−cτ · mean), so each heavy trait pulls τ
down. The other prior is on the traits' means μ_k = E z_nk, and says nothing of τ:

log τ ~ Normal(0, 1.5²) within the same range,  μ_k ~ BetaPrime(γ/K, c) below T.

Either prior's a can be fixed, or learnt under log a ~ Normal(log 0.01, 1).

Each token is given to an atom; u_nk counts document n's tokens at atom k.
"""

import math
from collections.abc import Callable
from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from aifa.approximations.protocols import FinitePrior
from aifa.exceptions import InputError
from aifa.processes.crm import CRM
from aifa.processes.families import XgammaProcess

Array = NDArray[np.float64]
Indices = NDArray[np.int64]

LEAST_SHAPE, MOST_SHAPE = 0.01, 100.0
MOST_TOKENS = 5_000_000
_MOST_TABLE_ENTRIES = 100_000_000
_DEGREE = 80


class Tokens(NamedTuple):
    """A count table as its tokens, in document order."""

    offsets: Indices
    words: Indices
    vocabulary: int


class Prior(NamedTuple):
    atoms: int
    exponent: float  # γ/K
    concentration: float  # c
    log_upper: float  # log T
    word_concentration: float  # a
    least_shape: float
    most_shape: float
    # The log normaliser of p(λ | τ), as a Chebyshev series in log τ. Zeros leave the term out.
    normaliser: Array
    on_means: bool = False


class State(NamedTuple):
    """Samplers change it in place."""

    atoms_of: Indices  # for each token
    log_rates: Array
    shape: Array  # τ, as its only element


def as_tokens(counts: NDArray | sparse.csr_array, atoms: int) -> Tokens:
    if counts.sum(dtype=float) > MOST_TOKENS:
        raise InputError(
            f"the counts sum to {counts.sum(dtype=float):,.0f}; the limit is {MOST_TOKENS:,}"
        )
    lengths = counts.sum(axis=1)
    if atoms * max(*counts.shape, lengths.max()) > _MOST_TABLE_ENTRIES:
        raise InputError(
            f"atoms × documents, words or the longest row exceeds {_MOST_TABLE_ENTRIES:,}"
        )
    rows, words = counts.nonzero()
    return Tokens(
        np.append(0, np.cumsum(lengths)), np.repeat(words, counts[rows, words]), counts.shape[1]
    )


class XgammaPrior(FinitePrior, Protocol):
    """What the samplers read from the AIFA of an Xgamma process, whose conjugate form they use."""

    @property
    def process(self) -> CRM: ...

    @property
    def log_normaliser(self) -> float: ...


def make_prior(
    approximation_at: Callable[[float], XgammaPrior],
    word_concentration: float,
    shapes: tuple[float, float] = (LEAST_SHAPE, MOST_SHAPE),
) -> Prior:
    """`approximation_at(τ)` is the finite prior of an Xgamma process with that shape."""
    finite = approximation_at(1.0)

    def log_normalisers(log_shapes: Array) -> Array:
        return np.array([approximation_at(math.exp(at)).log_normaliser for at in log_shapes])

    series = np.polynomial.Chebyshev.interpolate(log_normalisers, _DEGREE, np.log(shapes))
    process = finite.process
    if not isinstance(process, XgammaProcess):
        raise InputError(f"the dispersion model needs an XgammaProcess, not {process}")
    numbers = (
        process.mass / finite.atoms,
        process.concentration,
        math.log(process.upper),
        word_concentration,
    )
    return Prior(finite.atoms, *map(float, (*numbers, *shapes)), series.coef)  # type: ignore[call-arg,arg-type]


def prior_on_means(
    atoms: int,
    mass: float,
    concentration: float,
    upper: float,
    word_concentration: float,
    shapes: tuple[float, float] = (LEAST_SHAPE, MOST_SHAPE),
) -> Prior:
    """The means' tail is a power law, so that the prior hardly shrinks a heavy trait."""
    return Prior(
        atoms, mass / atoms, float(concentration), math.log(upper), float(word_concentration),
        *shapes, np.zeros(1), on_means=True,
    )  # fmt: skip


def tally(first: Indices, second: Indices, shape: tuple[int, int]) -> Indices:
    return np.bincount(first * shape[1] + second, minlength=math.prod(shape)).reshape(shape)


def documents_of(tokens: Tokens) -> Indices:
    return np.repeat(np.arange(len(tokens.offsets) - 1), np.diff(tokens.offsets))
