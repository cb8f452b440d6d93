"""Whether a fit had enough atoms, judged from its own draws."""

import math
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import softmax

from aifa.approximations.protocols import ProcessApproximation, has_dust
from aifa.error import convergence, fit_input
from aifa.error.distance import MOST_ATOMS, MOST_OBSERVATIONS
from aifa.error.further import Sample
from aifa.error.parameter_draws import ParameterDraws, draws_shape
from aifa.error.ratios import check_has_ratio, least_on_an_atom
from aifa.error.search import Builder, smallest_count
from aifa.error.traits import check_built, likelihood_for
from aifa.error.unseen import Unseen, extrapolate
from aifa.exceptions import InputError
from aifa.numerics.quadrature import Array, log_sum
from aifa.processes.likelihoods import Likelihood
from aifa.processes.parameters import replaced
from aifa.processes.ranges import Range, check_count

_LEAST_DRAWS = 20
# Weights are trusted while their effective sample size is this share of the draws.
_LEAST_EFFECTIVE_SHARE = 0.25
# So many draws are continued by further observations, each several times, to so many in all.
_CONTINUED_DRAWS, _CONTINUATIONS = 500, 8000
# The next K is sought in steps of this ratio.
_GROWTH = 1.25


@dataclass(frozen=True)
class FitCheck:
    """What `check_fit` found. Printing it gives a summary in words.

    Parameters
    ----------
    distance : float
        The estimated total variation between this fit's posterior and the infinite model's. It
        covers the further observations too.
    enough : bool
        Whether that distance meets the tolerance, and the draws and weights can be trusted.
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
    doubt : str or None
        Why the draws do not show that the sampler converged, if they do not. The other fields are
        then only a guide.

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
    doubt: str | None = None

    def __str__(self) -> str:
        if self.doubt:
            return (
                f"Cannot tell whether K was enough: {self.doubt}. As they stand, the draws give a "
                f"distance of {self.distance:.2g}, and suggest K = {self.next_atoms:,}."
            )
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


def _next_atoms(later: Sample, build: Builder, atoms: int, unseen: Unseen, tolerance: float) -> int:
    """The first larger K at which the infinite model's draws foresee half the tolerance."""
    needed = later.atoms_needed(build, atoms)

    def atoms_at(step: int) -> int:
        return min(math.ceil(atoms * _GROWTH**step), MOST_ATOMS)

    def suffices(step: int) -> bool:
        missing = unseen.beyond(atoms_at(step))
        full = np.mean(needed > atoms_at(step))
        if missing + full > tolerance / 2:
            return False
        chances = softmax(later.log_ratios(build, atoms_at(step)))
        return missing + abs(chances - 1 / len(chances)).sum() / 2 <= tolerance / 2

    last = max(math.ceil(math.log(MOST_ATOMS / atoms, _GROWTH)), 1)
    # The draws say little of a posterior that lies mostly beyond them, so K is doubled.
    first = math.ceil(math.log(2, _GROWTH)) if unseen.beyond(0) > 0.3 else 1
    return atoms_at(smallest_count(suffices, last, first) or last)


def _judge(
    rng: np.random.Generator,
    prior: ProcessApproximation,
    fit: Sample,
    is_observed: bool,
    further: int,
    tolerance: float,
) -> FitCheck:
    """As if the sampler had converged."""

    def build(process: object, atoms: int) -> ProcessApproximation:
        return replaced(prior, process=process, atoms=atoms)

    logs = fit.log_ratios(build, prior.atoms)
    weights, in_use = softmax(-logs), fit.atoms_needed(build, prior.atoms)
    unseen = Unseen(0, np.zeros(0)) if is_observed else extrapolate(in_use, weights, prior.atoms)
    if fit.likelihood is None:
        # A partition has no more blocks than observations.
        room = max(fit.observations // int(least_on_an_atom(prior)) - unseen.last_seen, 0)
        unseen = unseen._replace(chances=unseen.chances[:room])
    within = 1 - unseen.beyond(0)
    distance = float(np.maximum(1 / len(logs) - within * weights, 0).sum())

    count = fit.affordable_rows(rng, further, _CONTINUATIONS if further else _CONTINUED_DRAWS)
    drawn = min(count, _CONTINUED_DRAWS)
    rows = np.cumsum(weights).searchsorted((np.arange(drawn) + 0.5) / drawn).repeat(count // drawn)
    later = fit.take(rows).continued(rng, further)
    if further and within:
        # With this, Q/P is the ratio of the two posteriors.
        shift = log_sum(-logs) - math.log(len(logs) * within)
        now, then = (
            np.exp(np.minimum(each + shift, 0)).mean()
            for each in (logs[rows], later.log_ratios(build, prior.atoms))
        )
        distance += within * max(float(now - then), 0)

    effective = float(1 / (weights @ weights))
    reliable = effective >= _LEAST_EFFECTIVE_SHARE * len(logs)
    enough, atoms = reliable and distance <= tolerance, prior.atoms
    return FitCheck(
        distance=min(distance, 1.0),
        enough=enough,
        next_atoms=atoms if enough else _next_atoms(later, build, atoms, unseen, tolerance),
        overflow=unseen.beyond(atoms),
        reliable=reliable,
        effective_draws=effective,
        weights=weights,
    )


def _check_shape(prior: ProcessApproximation, counts: Array) -> None:
    dust = has_dust(prior)
    if counts.ndim not in (2, 3) or counts.shape[-1] != prior.atoms + dust:
        raise InputError(
            f"counts must be draws × {prior.atoms} atoms{' and the dust' * dust}, after any axis "
            f"of chains, not of shape {counts.shape}; give counts that are data as `observed`"
        )
    if (shape := draws_shape(prior.process)) not in ((), counts.shape[:-1]):
        raise InputError(
            f"the parameters' draws have shape {shape}, and the counts' have shape "
            f"{counts.shape[:-1]}"
        )


def _doubt(fit: Sample, shape: tuple[int, ...], is_observed: bool, divergent: float) -> str | None:
    if divergent > convergence.MOST_DIVERGENT:
        return f"{divergent:.1%} of the draws diverged"
    if not shape:
        return None
    chains = -1, shape[-1]
    parameters = {name: draws.reshape(chains) for name, draws in fit.parameters.values.items()}
    if not is_observed:
        counts = fit.counts.reshape(*chains, fit.counts.shape[1])
        return convergence.doubt_of_counts(counts) or convergence.doubt_of_parameters(parameters)
    if not fit.parameters.varying:
        return "the parameters' draws are all the same"
    return convergence.doubt_of_parameters(parameters)


def check_fit(
    prior: ProcessApproximation,
    counts: ArrayLike | str | None = None,
    observations: int | None = None,
    *,
    labels: ArrayLike | str | None = None,
    log_probabilities: ArrayLike | str | None = None,
    observed: ArrayLike | None = None,
    posterior: fit_input.Posterior = None,
    further: int = 1,
    likelihood: Likelihood | None = None,
    tolerance: float = 0.01,
    seed: int = 0,
) -> FitCheck:
    """Estimate how far a finite fit's posterior is from the infinite model's, from its draws.

    The two posteriors differ by the ratio of their priors, which the counts determine. That gives
    weights for the draws. The part of the infinite model's posterior that needs more than K atoms
    is extrapolated from how the number in use approaches K.

    Give one of `counts`, `labels`, `log_probabilities` and `observed`. Keep the chains apart, since
    convergence is judged from them. With one chain, the axis of chains may be left out. A prior's
    dust counts as one more atom, which is the last.

    Parameters
    ----------
    prior : approximation
        The prior of the fit; `total_variation` lists those that are covered. If the fit learned a
        parameter, give its draws in the process, as in `DirichletProcess(concentration_draws)`.
    counts : array_like or str, optional
        Chains × draws × K: each atom's number of observations in a mixture, or its total count in
        a trait model.
    observations : int, optional
        N, the number of observations. Only a trait model's counts do not tell it.
    labels : array_like or str, optional
        Chains × draws × N: each observation's atom in a mixture. In a trait model it is
        chains × draws × N × K, each observation's count of each atom.
    log_probabilities : array_like or str, optional
        Chains × draws × N × K, for a mixture whose labels are summed out: each atom's log weight
        plus the observation's log likelihood there.
    observed : array_like, optional
        One list of counts that are data, such as each species' number of sightings.
    posterior : ArviZ data or dict, optional
        The fit, whose variables the arguments above may name. Its divergences are counted.
    further : int
        How many observations beyond the N the distance must cover.
    likelihood : trait likelihood, optional
        The default is Bernoulli for a beta process, and Poisson for a gamma process.
    tolerance : float
        The largest distance that counts as enough, in (0, 1).
    seed : int
        The seed of the further observations, and of labels drawn from `log_probabilities`.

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
    further = check_count("further", further, 0, MOST_OBSERVATIONS)
    rng = np.random.default_rng(check_count("seed", seed, 0))
    observations = None if observations is None else check_count("observations", observations)
    check_has_ratio(prior, likelihood)
    if math.isinf(least_on_an_atom(prior)):
        raise InputError("check_fit needs a prior with K atoms, and rounds have a random number")
    likelihood = likelihood_for(prior.process, likelihood)
    ways = {"counts": counts, "labels": labels, "log_probabilities": log_probabilities}
    ways["observed"] = observed
    given = [(way, value) for way, value in ways.items() if value is not None]
    if len(given) != 1:
        raise InputError(f"check_fit needs exactly one of {', '.join(ways)}")
    ((way, value),) = given
    values = fit_input.variable(posterior, value, way)
    if is_observed := way == "observed":
        values, shape = fit_input.observed_counts(prior, values), draws_shape(prior.process)
    else:
        values, told = fit_input.as_counts(rng, way, values, prior, likelihood)
        if told and observations not in (None, told):
            raise InputError(f"{way} has {told:,} observations, not {observations:,}")
        _check_shape(prior, values)
        observations, shape = told or observations, values.shape[:-1]
        values = fit_input.with_singletons(values) if has_dust(prior) else values
    if shape and shape[-1] < _LEAST_DRAWS:
        raise InputError(f"check_fit needs at least {_LEAST_DRAWS} draws a chain, not {shape[-1]}")
    values, observations = fit_input.checked_counts(values, observations, likelihood)
    size = math.prod(shape), values.shape[-1]
    rows = np.broadcast_to(values, size) if is_observed else values.reshape(size)
    fit = Sample(ParameterDraws.of(prior.process, len(rows)), rows, observations, likelihood)
    found = _judge(rng, prior, fit, is_observed, further, tolerance)
    doubt = _doubt(fit, shape, is_observed, fit_input.divergent_share(posterior))
    enough = found.enough and not doubt
    return replaced(found, enough=enough, weights=found.weights.reshape(shape), doubt=doubt)
