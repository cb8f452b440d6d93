"""Whether a fit had enough atoms, judged from its own draws."""

import math
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.special import softmax

from aifa.approximations.protocols import ProcessApproximation
from aifa.error.allocations import given_allocations
from aifa.error.distance import MOST_ATOMS
from aifa.error.parameter_draws import ParameterDraws, draws_shape
from aifa.error.ratios import check_has_ratio, log_prior_ratios
from aifa.error.search import smallest_count
from aifa.error.traits import check_built, likelihood_for
from aifa.error.unseen import Unseen, extrapolate
from aifa.exceptions import InputError
from aifa.numerics.quadrature import Array
from aifa.processes.kinds import Partitioning, Process
from aifa.processes.likelihoods import Likelihood
from aifa.processes.parameters import replaced
from aifa.processes.ranges import Range, check_count, check_totals

_LEAST_DRAWS = 20
# Weights are trusted while their effective sample size is this share of the draws.
_LEAST_EFFECTIVE_SHARE = 0.25
# The next K is sought on so many draws, in steps of this ratio.
_SEARCH_DRAWS, _GROWTH = 400, 1.25


@dataclass(frozen=True)
class FitCheck:
    """What `check_fit` found. Printing it gives a summary in words.

    Parameters
    ----------
    distance : float
        The estimated total variation between this fit's posterior and the infinite model's.
    enough : bool
        Whether that distance meets the tolerance, and the weights can be trusted.
    next_atoms : int
        A K to try next, which is the fit's own K if that was enough. Check the new fit too.
    overflow : float
        The estimated posterior chance that the infinite model uses more than K atoms. No weights
        can restore that part. Above about 0.3 it says only that K is far too small.
    reliable : bool
        False if the weights are too uneven to trust. `distance` is then likely to be too low.
    effective_draws : float
        Kish's effective sample size of the weights. It ignores the chain's autocorrelation.
    weights : ndarray
        One for each draw, summing to 1. Weighted means are those of the infinite model, given that
        it uses at most K atoms.

    References
    ----------
    docs/choosing-k.md, under “Was K enough?”.
    """

    distance: float
    enough: bool
    next_atoms: int
    overflow: float
    reliable: bool
    effective_draws: float
    weights: Array = field(repr=False, compare=False)

    def __str__(self) -> str:
        verdict = "K was enough" if self.enough else f"K was too small; try {self.next_atoms:,}"
        text = f"{verdict}. The posterior is about {self.distance:.2g} from the infinite model's."
        if self.overflow >= 0.005:
            text += f" That model needs more than K atoms about {self.overflow:.0%} of the time."
        if not self.reliable:
            text += (
                f" The weights are too uneven to trust: {self.weights.size:,} draws count as "
                f"{self.effective_draws:,.0f}."
            )
        return text


@dataclass(frozen=True)
class _Fit:
    prior: ProcessApproximation
    parameters: ParameterDraws
    counts: Array
    observations: int
    likelihood: Likelihood | None

    def log_ratios(self, atoms: int) -> Array:
        """log Q/P of each draw, at its own parameters, had the prior so many atoms."""

        def at(process: Process, rows: NDArray[np.intp]) -> Array:
            given = given_allocations(
                process, self.counts[rows], self.observations, self.likelihood
            )
            return log_prior_ratios(given, replaced(self.prior, process=process, atoms=atoms))

        return self.parameters.evaluate(at)

    def next_atoms(self, weights: Array, unseen: Unseen, tolerance: float) -> int:
        """The first larger K at which the corrected draws foresee half the tolerance."""
        rows = np.cumsum(weights).searchsorted((np.arange(_SEARCH_DRAWS) + 0.5) / _SEARCH_DRAWS)
        exact = replaced(self, parameters=self.parameters.take(rows), counts=self.counts[rows])

        def atoms_at(step: int) -> int:
            return min(math.ceil(self.prior.atoms * _GROWTH**step), MOST_ATOMS)

        def suffices(step: int) -> bool:
            missing = unseen.beyond(atoms_at(step))
            if missing > tolerance / 2:
                return False
            shift = abs(softmax(exact.log_ratios(atoms_at(step))) - 1 / len(rows)).sum() / 2
            return missing + shift <= tolerance / 2

        last = max(math.ceil(math.log(MOST_ATOMS / self.prior.atoms, _GROWTH)), 1)
        # The draws say little of a posterior that lies mostly beyond them, so K is doubled.
        first = math.ceil(math.log(2, _GROWTH)) if unseen.beyond(0) > 0.3 else 1
        return atoms_at(smallest_count(suffices, last, first) or last)


def _checked_counts(
    prior: ProcessApproximation, counts: ArrayLike, observations: int, likelihood: Likelihood | None
) -> Array:
    most = observations * likelihood.largest_count if likelihood else math.inf
    counts = check_totals(counts, most, whole=True)
    if counts.ndim < 2 or counts.shape[-1] != prior.atoms:
        raise InputError(
            f"counts must be draws × {prior.atoms} atoms, not of shape {counts.shape}; "
            f"np.bincount(labels, minlength={prior.atoms}) gives one row"
        )
    if counts.size < _LEAST_DRAWS * prior.atoms:
        found = counts.size // prior.atoms
        raise InputError(f"check_fit needs at least {_LEAST_DRAWS} draws, not {found}")
    sums = counts.sum(axis=-1)
    if isinstance(prior.process, Partitioning) and (sums != observations).any():
        raise InputError(
            f"in a mixture, each draw's counts must sum to the {observations:,} observations, not "
            f"to {sums[sums != observations][0]:g}"
        )
    if (shape := draws_shape(prior.process)) not in ((), sums.shape):
        raise InputError(
            f"the parameters' draws have shape {shape}, and the counts' have shape {sums.shape}"
        )
    return counts


def check_fit(
    prior: ProcessApproximation,
    counts: ArrayLike,
    observations: int,
    *,
    likelihood: Likelihood | None = None,
    tolerance: float = 0.01,
) -> FitCheck:
    """Estimate how far a finite fit's posterior is from the infinite model's, from its draws.

    The two posteriors differ by the ratio of their priors, which the counts determine. That gives
    weights for the draws. The part of the infinite model's posterior that needs more than K atoms
    is extrapolated from how the number in use approaches K. The sampler must have converged.

    Parameters
    ----------
    prior : approximation
        The prior of the fit; `total_variation` lists those that are covered. If the fit learned a
        parameter, give its draws in the process, as in `DirichletProcess(concentration_draws)`.
    counts : array_like
        Draws × K, or chains × draws × K: each atom's number of observations in a mixture, or its
        total count in a trait model. They may come from any sampler.
    observations : int
        N, the number of observations.
    likelihood : trait likelihood, optional
        The default is Bernoulli for a beta process, and Poisson for a gamma process.
    tolerance : float
        The largest distance that counts as enough, in (0, 1).

    Returns
    -------
    FitCheck
        The distance, the verdict, a K to try next, and weights that correct the draws.

    References
    ----------
    It is not in the paper; see docs/choosing-k.md, under “Was K enough?”.

    Examples
    --------
    >>> import numpy as np
    >>> from aifa.approximations import Exchangeable
    >>> from aifa.processes import DirichletProcess
    >>> rng = np.random.default_rng(0)
    >>> def check(atoms):  # without a likelihood, the posterior is the prior
    ...     prior = Exchangeable(DirichletProcess(1.0), atoms)
    ...     counts = [rng.multinomial(100, np.exp(prior.draw(rng))) for _ in range(300)]
    ...     return check_fit(prior, counts, observations=100)
    >>> check(6).enough, check(20).enough
    (False, True)
    """
    check_built(prior)
    Range(0, 1).check("check_fit", "tolerance", tolerance)
    observations = check_count("observations", observations)
    check_has_ratio(prior, likelihood)
    likelihood = likelihood_for(prior.process, likelihood)
    shaped = _checked_counts(prior, counts, observations, likelihood)
    rows = shaped.reshape(-1, prior.atoms)
    fit = _Fit(prior, ParameterDraws.of(prior.process, len(rows)), rows, observations, likelihood)
    weights = softmax(-fit.log_ratios(prior.atoms))
    unseen = extrapolate(np.count_nonzero(rows, axis=1), weights, prior.atoms)
    if likelihood is None:
        # A partition has no more blocks than observations.
        unseen = unseen._replace(chances=unseen.chances[: max(observations - unseen.last_seen, 0)])
    distance = float(np.maximum(1 / len(rows) - (1 - unseen.beyond(0)) * weights, 0).sum())
    effective = float(1 / (weights @ weights))
    reliable = effective >= _LEAST_EFFECTIVE_SHARE * len(rows)
    enough = reliable and distance <= tolerance
    return FitCheck(
        distance=min(distance, 1.0),
        enough=enough,
        next_atoms=prior.atoms if enough else fit.next_atoms(weights, unseen, tolerance),
        overflow=unseen.beyond(prior.atoms),
        reliable=reliable,
        effective_draws=effective,
        weights=weights.reshape(shaped.shape[:-1]),
    )
