"""What samplers return, as each draw's counts."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from aifa.approximations.inverse_levy import InverseLevy
from aifa.approximations.protocols import ProcessApproximation, has_dust
from aifa.approximations.rivals import LargestWithRest
from aifa.approximations.truncations import BetaStickBreaking
from aifa.error.distance import is_truncation
from aifa.exceptions import InputError
from aifa.numerics.quadrature import Array
from aifa.processes.likelihoods import Likelihood
from aifa.processes.ranges import as_numbers, check_totals

# ArviZ's InferenceData, an xarray tree or data set, or a dictionary. None of these is imported.
Posterior = Any
_SAMPLE_DIMENSIONS = ("chain", "draw", "sample")
_MOST_SINGLETONS = 100_000_000


def variable(posterior: Posterior, given: ArrayLike | str, name: str) -> np.ndarray:
    """The array, or the posterior's variable of that name, with the chains and draws first."""
    found: Any = given
    if isinstance(given, str):
        variables = getattr(posterior, "posterior", posterior)
        if not isinstance(variables, Mapping):
            raise InputError(f"{name} is the name {given!r}, so give the fit as `posterior`")
        if given not in variables:
            raise InputError(f"the posterior has no {given!r}, only {', '.join(variables)}")
        found = variables[given]
    if dimensions := [one for one in _SAMPLE_DIMENSIONS if one in getattr(found, "dims", ())]:
        found = found.transpose(*dimensions, ...)
    return as_numbers(name, found)


def divergent_share(posterior: Posterior) -> float:
    statistics = getattr(posterior, "sample_stats", {})
    return float(np.mean(np.asarray(statistics["diverging"]))) if "diverging" in statistics else 0.0


def _draw_labels(rng: np.random.Generator, logs: Array, atoms: int) -> Array:
    """Each point's atom, from its log probabilities up to a constant."""
    if logs.ndim not in (3, 4) or logs.shape[-1] != atoms or not logs.size:
        raise InputError(
            f"log_probabilities must be chains × draws × points × {atoms} atoms, not {logs.shape}"
        )
    if not np.isfinite(logs.max(axis=-1)).all():
        raise InputError("log_probabilities must be finite or −inf, and not all −inf for a point")
    draws = logs.reshape(-1, *logs.shape[-2:])
    labels = [(draw + rng.gumbel(size=draw.shape)).argmax(axis=1) for draw in draws]
    return np.reshape(labels, logs.shape[:-1]).astype(float)


def _first_label(labels: Array, prior: ProcessApproximation) -> int:
    """Labels may count from 0, or from 1 as Stan's do. Only the dust's place means anything."""
    first = int(labels.size and labels.min() >= 1)
    if has_dust(prior) and first and labels.max() == prior.atoms:
        raise InputError(
            f"no label is 0 or {prior.atoms + 1}, so {prior.atoms} may be an atom or the dust; "
            "give counts in their place"
        )
    return first


def _count_labels(labels: Array, atoms: int, first: int) -> Array:
    if labels.ndim not in (2, 3) or not labels.size:
        raise InputError(f"labels must be chains × draws × points, not of shape {labels.shape}")
    if not np.isin(labels - first, np.arange(atoms)).all():
        raise InputError(
            f"labels must be whole numbers from 0 to {atoms - 1}, or from 1 to {atoms}; any dust "
            "is the last"
        )
    rows = (labels - first).astype(np.intp).reshape(-1, labels.shape[-1])
    counts = [np.bincount(row, minlength=atoms) for row in rows]
    return np.reshape(counts, (*labels.shape[:-1], atoms)).astype(float)


def _count_uses(uses: Array, prior: ProcessApproximation, likelihood: Likelihood) -> Array:
    atoms = prior.atoms + has_dust(prior)
    if uses.ndim not in (3, 4) or uses.shape[-1] != atoms:
        raise InputError(
            f"in a trait model, labels must be chains × draws × observations × {atoms} atoms, not "
            f"of shape {uses.shape}"
        )
    check_totals(uses[..., : prior.atoms], likelihood.largest_count)
    return check_totals(uses, whole=True).sum(axis=-2)


def with_singletons(counts: Array) -> Array:
    """The dust's count, which is the last, as so many counts of 1."""
    in_dust = check_totals(counts[..., -1:], whole=True)
    if in_dust.size * in_dust.max(initial=0) > _MOST_SINGLETONS:
        raise InputError(
            f"the draws' dust holds over {_MOST_SINGLETONS:,} singletons; thin the chains"
        )
    return np.concatenate([counts[..., :-1], np.arange(in_dust.max(initial=0)) < in_dust], axis=-1)


def as_counts(
    rng: np.random.Generator,
    way: str,
    values: Array,
    prior: ProcessApproximation,
    likelihood: Likelihood | None,
) -> tuple[Array, int | None]:
    """From the argument of `check_fit` that `way` names, with N if its shape tells that."""
    if way == "counts":
        return values, None
    if likelihood is None:
        atoms, is_given = prior.atoms + has_dust(prior), way == "labels"
        labels = values if is_given else _draw_labels(rng, values, atoms)
        return _count_labels(labels, atoms, is_given and _first_label(labels, prior)), labels.shape[
            -1
        ]
    if way != "labels":
        raise InputError(f"{way} is for a mixture; give a trait model's counts or labels")
    return _count_uses(values, prior, likelihood), values.shape[-2]


def checked_counts(
    counts: ArrayLike, observations: int | None, likelihood: Likelihood | None
) -> tuple[Array, int]:
    """With the number of observations, which a mixture's counts tell."""
    if likelihood is not None:
        if observations is None:
            raise InputError("a trait model's counts need `observations`, the number of rows")
        return check_totals(counts, observations * likelihood.largest_count, True), observations
    counts = check_totals(counts, math.inf, whole=True)
    sums = counts.sum(axis=-1).ravel()
    observations = observations or max(int(sums[0]), 1)
    if (sums != observations).any():
        raise InputError(
            f"in a mixture, each draw's counts must sum to the {observations:,} observations, not "
            f"to {sums[sums != observations][0]:g}"
        )
    return counts, observations


def observed_counts(prior: ProcessApproximation, observed: ArrayLike) -> Array:
    """Those above 0."""
    if is_truncation(prior) or isinstance(prior, InverseLevy | LargestWithRest | BetaStickBreaking):
        raise InputError(
            f"{type(prior).__name__}'s atoms have an order, so a model that ties observed counts "
            "to them does not approach the process at any K; use Exchangeable"
        )
    if has_dust(prior):
        raise InputError(
            "observed counts do not say which singletons are dust, so a model cannot tie them to "
            "atoms; use Exchangeable without dust"
        )
    counts = check_totals(observed, whole=True)
    if counts.ndim != 1:
        raise InputError(f"observed must be one list of counts, not of shape {counts.shape}")
    if np.count_nonzero(counts) > prior.atoms:
        raise InputError(
            f"{np.count_nonzero(counts):,} observed counts do not fit in {prior.atoms:,} atoms"
        )
    return counts[counts > 0]
