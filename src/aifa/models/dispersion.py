"""`estimate_dispersion`: several chains on a user's table, and what they say."""

import math
import os
import threading
from collections.abc import Sequence
from concurrent.futures import CancelledError, ThreadPoolExecutor
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np

from aifa.exceptions import InputError
from aifa.inference.diagnostics import Summary, as_arviz, r_hat, summarise
from aifa.inference.dispersion.chain import BLOCK, SAMPLERS, run_chain, run_learning_chain
from aifa.inference.dispersion.model import Array, Prior, State, Tokens, as_tokens, prior_on_means
from aifa.models import calls, reading
from aifa.models.calls import PYTHON_ONLY, Result
from aifa.models.table_size import Size, describe_size, size_of
from aifa.notices import notices
from aifa.numerics.seeds import derive_seed
from aifa.processes.ranges import check_count
from aifa.readers.tables import Table, TableLike, TableOptions, as_table

if TYPE_CHECKING:
    from arviz import InferenceData

_GOOD_R_HAT, _ENOUGH_DRAWS = 1.01, 400
# The word concentration mixes more slowly than τ, and no interval of it is reported. Its check
# has only to find chains that settled at different values, or are still drifting.
_GOOD_WORD_R_HAT = 1.1


@dataclass(frozen=True, eq=False, repr=False)
class DispersionEstimate(Result):
    """The posterior of τ, the shape of the Conway–Maxwell–Poisson counts of the traits.

    τ = 1 gives Poisson counts of the traits. Below 1 they are overdispersed, and above 1
    underdispersed. The traits are latent, and the model adds Poisson noise to them, so a table
    that is itself Poisson has a τ above 1. `estimate_dispersion` returns it.

    Attributes
    ----------
    tau_median, tau_low, tau_high : float
        The posterior median, and the ends of the central 95% interval.
    r_hat, ess : float
        R-hat and the effective sample size of τ, over all chains.
    verdict : {"overdispersed", "underdispersed", "undecided"}
        Of the latent traits. It is "undecided" if the interval holds 1, or unless `converged`.
    variance_to_mean : float
        The table's own dispersion: the sum of its columns' variances over the sum of their means.
        It is near 1 for Poisson counts.
    converged : bool
        Whether R-hat is below 1.01, with at least 400 effective draws, and the R-hat of a learnt
        word concentration is below 1.1.
    atoms_used, atoms : int
        The most atoms in use in any chain's last state, and K.
    observations, features : int
        The numbers of documents, and of words that occur.
    table : dict
        The size of the table as it was read, with its first and last names.
    draws : arviz.InferenceData
        The kept draws, as the variables ``tau`` and, if it is learnt, ``word_concentration``.

    References
    ----------
    Nguyen et al., Section 6.5 and Appendix K.5.
    """

    tau_median: float
    tau_low: float
    tau_high: float
    r_hat: float
    ess: float
    verdict: str
    variance_to_mean: float
    converged: bool
    atoms_used: int
    atoms: int
    observations: int
    features: int
    table: Size
    draws: "InferenceData" = field(metadata=PYTHON_ONLY)

    def _lines(self) -> list[str]:
        interval = f"95% interval {self.tau_low:.3g} to {self.tau_high:.3g}"
        used = f"{self.atoms_used} of {self.atoms} atoms used"
        interval += "" if self.converged else " so far (the chains have not converged)"
        return [
            f"{self.verdict}: τ = {self.tau_median:.3g}, {interval}, for the latent traits' counts",
            f"the table's own variance is {self.variance_to_mean:.2f} times its mean (Poisson "
            "counts have 1; the model adds Poisson noise to the traits, so τ = 1 gives more)",
            f"R-hat {self.r_hat:.3f}, {self.ess:.0f} effective draws, {used}",
            describe_size(self.table),
        ]


def _tokens(table: Table, atoms: int) -> Tokens:
    occurring = table.values.sum(axis=0) > 0
    if table.values.shape[0] < 2 or not occurring.any():
        raise InputError(f"{table.source}: needs at least two rows, and a count above 0")
    if empty := int((~occurring).sum()):
        notices.warning(f"{table.source}: {empty} all-zero columns are left out")
    try:
        tokens = as_tokens(table.values[:, occurring], atoms)
    except InputError as error:
        raise InputError(f"{table.source}: {error}") from error
    # A sparse table has 32-bit indices, for which every kernel would be compiled again.
    return tokens._replace(words=tokens.words.astype(np.int64, copy=False))


def _variance_to_mean(table: Table) -> float:
    rows, sums = table.values.shape[0], table.values.sum(axis=0).astype(float)
    squares = (table.values * table.values).sum()
    return float((squares - sums @ sums / rows) / (rows - 1) / (sums.sum() / rows))


def _run_chains(
    tokens: Tokens, prior: Prior, sampler: str, length: int, chains: int, seed: int, shown: bool
) -> list[tuple[Array, Array | None, State]]:
    """Each chain's τ, its word concentration if the prior's is NaN, and its last state."""
    stopped, lock = threading.Event(), threading.Lock()
    blocks = iter(calls.progress_bars(shown)(range(chains * -(-length // BLOCK)), "sampling"))

    def after_block() -> None:
        if stopped.is_set():
            raise CancelledError
        with lock:
            next(blocks, None)

    def run(chain: int) -> tuple[Array, Array | None, State]:
        arguments = tokens, prior, sampler, length, derive_seed(seed, chain)
        if math.isnan(prior.word_concentration):
            return run_learning_chain(*arguments, after_block)
        shapes, state = run_chain(*arguments, None, after_block)
        return shapes, None, state

    with ThreadPoolExecutor(min(chains, os.cpu_count() or 1)) as pool:
        try:
            return list(pool.map(run, range(chains)))
        finally:
            stopped.set()


def _verdict(found: Summary, converged: bool) -> str:
    if not converged or found.tau_low <= 1 <= found.tau_high:
        return "undecided"
    return "overdispersed" if found.tau_high < 1 else "underdispersed"


def _warn(result: DispersionEstimate, word_r_hat: float) -> None:
    if not word_r_hat < _GOOD_WORD_R_HAT:
        notices.warning(
            f"the chains have NOT converged (the word concentration's R-hat is {word_r_hat:.2f}, "
            f"and should be below {_GOOD_WORD_R_HAT}): there is no verdict; raise --iterations"
        )
    elif not result.converged:
        notices.warning(
            f"the chains have NOT converged (R-hat should be below {_GOOD_R_HAT}, with "
            f"{_ENOUGH_DRAWS} effective draws): there is no verdict; raise --iterations"
        )
    if result.verdict == "underdispersed" and result.variance_to_mean >= 0.9:
        notices.warning(
            "the verdict is about the latent traits, and the table itself is not underdispersed: "
            "traits that vary little, under the model's Poisson noise, give nearly Poisson counts"
        )
    if result.atoms_used == result.atoms:
        notices.warning(f"all {result.atoms} atoms are in use, which can bias τ: raise --atoms")


def estimate_dispersion(
    table: TableLike,
    *,
    atoms: int = 50,
    chains: int = 4,
    iterations: int = 10_000,
    mass: float = 1.0,
    concentration: float = 1.0,
    word_concentration: float | None = None,
    upper: float = 1e12,
    sampler: str = "fast",
    seed: int = 0,
    keep: Sequence[str] = (),
    drop: Sequence[str] = (),
    blank_as_zero: bool = False,
    transpose: bool | None = None,
    long: Sequence[str] | bool | None = None,
    progress: bool = False,
) -> DispersionEstimate:
    """Tell whether the traits behind a table of counts are overdispersed or underdispersed.

    As ``aifa dispersion`` does, it samples a topic model in which each trait's count in a document
    is Conway–Maxwell–Poisson with shape τ. The traits' means have the automated independent finite
    approximation (AIFA) of a beta prime process as their prior. Unlike the paper's prior on the
    rates, it says nothing of τ.

    Parameters
    ----------
    table : array, DataFrame or sparse matrix
        Whole counts, as documents × words.
    atoms : int
        K, the most traits, from 1 to 2,000.
    chains : int
        The number of Markov chains, at least 2. They run in parallel.
    iterations : int
        The draws kept from each chain, after half as many of warm-up.
    mass : float
        γ, where each mean is BetaPrime(γ/K, c). A higher one expects more traits.
    concentration : float
        c. A lower one expects heavier traits.
    word_concentration : float, optional
        a, the parameter of the Dirichlet prior on each trait's distribution over words. By default
        it is learnt, under log a ~ Normal(log 0.01, 1). One that is fixed too low raises τ.
    upper : float
        T, the largest mean of a trait.
    sampler : {"fast", "paper"}
        "paper" is the paper's blocked Gibbs sampler. "fast" has the same target, and mixes better.
    seed : int
        Fixes the result, on any number of cores.
    keep, drop : sequence of str
        Names of columns or rows to count in any case, and to leave out.
    blank_as_zero : bool
        Read missing values as 0. They are refused otherwise.
    transpose : bool, optional
        Whether the columns are the observations. By default the table's names decide.
    long : sequence of str or False, optional
        For a table with a row for each record, its columns of observations, of features and, if
        it has one, of counts. False says that it is no such table.
    progress : bool
        Show a progress bar on a terminal.

    Returns
    -------
    DispersionEstimate
        τ's posterior, with the diagnostics of the chains.

    References
    ----------
    Nguyen et al., Section 6.5 and Appendix K.5.

    Examples
    --------
    A real analysis needs far more iterations than these.

    >>> counts = np.random.default_rng(0).poisson(1.0, (12, 9))
    >>> estimate = estimate_dispersion(counts, atoms=5, chains=2, iterations=20)
    >>> estimate.draws.posterior["tau"].shape, estimate.converged
    ((2, 20), False)
    """
    check_count("atoms", atoms, 1, calls.MOST_ATOMS)
    check_count("chains", chains, 2, 1000)
    check_count("iterations", iterations, 10, 10**7)
    check_count("seed", seed, 0)
    calls.check_choice("sampler", sampler, SAMPLERS)
    fixed = () if word_concentration is None else (word_concentration,)
    if not all(0 < value <= 1e15 for value in (mass, concentration, *fixed)):
        raise InputError("mass, concentration and word_concentration must be in (0, 1e15]")
    if not 1 <= upper <= 1e15:
        raise InputError(f"upper must be in [1, 1e15], not {upper}")
    options = TableOptions(
        keep=keep, drop=drop, blank_as_zero=blank_as_zero, transpose=transpose, long=long
    )
    read = as_table(table, options)
    tokens, length = _tokens(read, atoms), iterations // 2 + iterations
    reading.check_covariates(read, presence=False)
    reading.check_totals(read)
    prior = prior_on_means(atoms, mass, concentration, upper, word_concentration or math.nan)
    with calls.serial_blas():
        runs = _run_chains(tokens, prior, sampler, length, chains, seed, progress)
    draws = {"tau": np.array([shapes[-iterations:] for shapes, _, _ in runs])}
    found, word_r_hat = summarise(draws["tau"]), 1.0
    if learnt := [values[-iterations:] for _, values, _ in runs if values is not None]:
        draws["word_concentration"] = np.array(learnt)
        word_r_hat = r_hat(draws["word_concentration"])
    converged = found.r_hat < _GOOD_R_HAT and found.ess >= _ENOUGH_DRAWS
    converged = converged and word_r_hat < _GOOD_WORD_R_HAT
    result = DispersionEstimate(
        *found,
        verdict=_verdict(found, converged),
        variance_to_mean=_variance_to_mean(read),
        converged=converged,
        atoms_used=max(len(np.unique(state.atoms_of)) for _, _, state in runs),
        atoms=atoms,
        observations=read.values.shape[0],
        features=tokens.vocabulary,
        table=size_of(read),
        draws=as_arviz(**draws),
    )
    _warn(result, word_r_hat)
    return result
