"""`estimate_beta_process`: the beta process behind a table of presences."""

from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial
from itertools import pairwise

import numpy as np
from scipy import sparse
from scipy.special import gammaln

from aifa.approximations.protocols import SupportsEstimation, SupportsExpectedFeatures
from aifa.approximations.registry import build
from aifa.exceptions import InputError
from aifa.inference import hyperparameters as model
from aifa.models import reading
from aifa.models.calls import PYTHON_ONLY, Result, progress_bars, serial_blas
from aifa.models.prediction import Growth, RareFeatures, chao2_new_features
from aifa.models.predictive import Predictive
from aifa.models.table_size import Size, describe_size, size_of
from aifa.notices import notices
from aifa.processes.families import BetaProcess
from aifa.processes.ibp import IBP
from aifa.processes.ranges import check_count
from aifa.readers.tables import Table, TableLike, TableOptions, as_table

_ATOMS, _MOST_ATOMS = 100_000, 10**9
_MISFIT = 0.05  # of a p-value that errs high
_TOLERATED_GAP = 0.02  # between an approximation's expected features and its process's


@dataclass(frozen=True, eq=False, repr=False)
class BetaProcessEstimate(Result):
    """A beta process fitted by maximum likelihood, and its prediction of new features.

    `estimate_beta_process` returns it.

    Attributes
    ----------
    observations, features : int
        N, and the number of features that occur.
    mass, concentration, discount : float
        The estimates of γ, α and d.
    mass_low, mass_high, concentration_low, concentration_high, discount_low, discount_high : float
        The ends of their 95% profile-likelihood intervals.
    log_likelihood : float
        The log probability of the feature allocation at the estimates.
    on_boundary : tuple of str
        The parameters whose estimate lies at an end of its range.
    more : int
        The number of further observations that the prediction is for.
    expected_new_features : float
        The mean number of features that those would add.
    prediction_discount : float or None
        The discount behind that mean. It is `discount`, unless a finite pool of features fits
        better than any beta process: it is then below 0. It is None if log-normal abundances
        fit decisively better than both, and the mean is then that of the predictive law.
    new_features_low, new_features_high : int
        The ends of that number's 95% predictive interval, over exact processes and pools.
    chao2_new_features : float
        The same prediction by the Chao2 extrapolation, which assumes no beta process.
    rare_features_p_value : float
        Tests the numbers of features in 1, 2, and 3 to 4 observations against the fit. It errs
        high, since the same counts entered the fit.
    fits : bool
        Whether that p-value is at least 0.05. If not, do not rely on the prediction.
    enough_atoms : bool
        Whether the approximation's expected number of features is within 2% of its process's.
    table : dict
        The size of the table as it was read, with its first and last names.
    process : BetaProcess
        The process at the estimates.

    References
    ----------
    Nguyen et al., Section 6.4 and Appendix K.4. Chao et al. (2014), for Chao2.
    """

    observations: int
    features: int
    mass: float
    mass_low: float
    mass_high: float
    concentration: float
    concentration_low: float
    concentration_high: float
    discount: float
    discount_low: float
    discount_high: float
    log_likelihood: float
    on_boundary: tuple[str, ...]
    more: int
    expected_new_features: float
    prediction_discount: float | None
    new_features_low: int
    new_features_high: int
    chao2_new_features: float
    rare_features_p_value: float
    fits: bool
    enough_atoms: bool
    table: Size
    process: BetaProcess = field(metadata=PYTHON_ONLY)
    _columns: model.Columns
    _finite: model.Finite
    _pool: Growth | Predictive | None
    _predictive: Predictive
    _fixed_by: dict[str, str]

    def expected_features(self, observations: int) -> float:
        """Predict how many distinct features a sample of some size would show.

        Parameters
        ----------
        observations : int
            The size of the whole sample, not of an addition to the table.

        Returns
        -------
        float
            The mean number of features under the fitted model, or the finite pool if that fits
            better.
        """
        if self._pool:
            return self._pool.expected_features(check_count("observations", observations))
        return model.expected_features(self.process, self._finite, observations)

    def _lines(self) -> list[str]:
        lines = [
            describe_size(self.table),
            f"{self.observations} observations, {self.features} features",
        ]
        for name in model.NAMES:
            value, low, high = (getattr(self, name + end) for end in ("", "_low", "_high"))
            remark = f"95% interval {low:.4g} to {high:.4g}"
            remark += "; on the boundary of its range" if name in self.on_boundary else ""
            remark = f"fixed by {self._fixed_by[name]}" if name in self._fixed_by else remark
            lines.append(f"{name}: {value:.4g} ({remark})")
        new = f"{self.expected_new_features:.1f}"
        if self.prediction_discount is None:
            new += " (from a finite pool with log-normal abundances)"
        elif self._pool:
            new += f" (from a finite pool, with discount {self.prediction_discount:.3g})"
        return [
            *lines,
            f"log likelihood: {self.log_likelihood:.2f}",
            f"new features expected in {self.more} more observations: {new}",
            f"  95% predictive interval: {self.new_features_low} to {self.new_features_high}"
            + ("" if self.fits else " (the model does not fit, so do not rely on either)"),
            f"  by Chao2's extrapolation: {self.chao2_new_features:.1f}",
        ]


def _presences(table: Table) -> sparse.csc_array:
    present = sparse.csc_array(table.values > 0)
    occurring = np.diff(present.indptr) > 0
    if present.shape[0] < 2 or not occurring.any():
        raise InputError(
            f"{table.source}: an estimate needs at least two rows and one feature that occurs"
        )
    if table.values.max() > 1 or table.values.sum() != present.nnz:
        notices.warning(f"{table.source}: values above 0 are read as presence")
    if empty := int((~occurring).sum()):
        notices.warning(
            f"{table.source}: {empty} all-zero columns are no features, and do not count"
        )
    return present[:, occurring].sorted_indices()


def _log_reorderings(present: sparse.csc_array) -> float:
    """Of equal columns among themselves."""
    copies = Counter(present.indices[a:b].tobytes() for a, b in pairwise(present.indptr))
    return float(gammaln(np.array(list(copies.values())) + 1).sum())


def _implausible(present: sparse.csc_array, table: Table) -> str | None:
    """What no survey of features would give, but a table that is read wrongly does."""
    observations, features = present.shape
    held = np.bincount(present.indices, minlength=observations)
    if features <= 3 and observations > 3 * features:
        occurring = np.flatnonzero(table.values.sum(axis=0)).tolist()
        listed = ", ".join(map(table.columns.name, occurring))
        return (
            f"it has no features but {listed}. If each row is a record of one feature, name the "
            "columns of observations and features with --long"
        )
    if held.min() == features:
        return "every observation holds every feature, as in a table of measurements"
    return None


def _misfit(rare: RareFeatures, source: str) -> None:
    seen, expected = (", ".join(f"{n:.0f}" for n in counts) for counts in rare)
    notices.warning(
        f"{source}: the model does not fit the rare features, on which a prediction rests. Those "
        f"in 1, 2 and 3 to 4 observations number {seen}, where it expects {expected} "
        f"(p = {rare.p_value:.1g}). Chao2 may serve better"
    )


def _gap(name: str, atoms: int, process: BetaProcess, observations: int) -> float:
    finite = build(name, process, atoms, needs=[SupportsExpectedFeatures])
    return abs(
        finite.expected_features(observations) / IBP(process).expected_features(observations) - 1
    )


def _enough(name: str, atoms: int, process: BetaProcess, observations: int) -> str | None:
    """The approximation with the first of K, 10K, … that serves."""
    while atoms <= _MOST_ATOMS:
        with suppress(InputError):  # it does not cover this process, or not with so few atoms
            if _gap(name, atoms, process, observations) <= _TOLERATED_GAP:
                return f"{name} with {atoms:,} atoms"
        atoms *= 10
    return None


def _check_atoms(
    name: str, atoms: int, fitted: BetaProcess, exact: BetaProcess, observations: int
) -> bool:
    if (gap := _gap(name, atoms, fitted, observations)) <= _TOLERATED_GAP:
        return True
    others = [_enough(other, atoms, exact, observations) for other in {name: 0, "matched": 0}]
    listed = [other for other in others if other and other != f"{name} with {atoms:,} atoms"]
    notices.warning(
        f"K = {atoms:,} is too small for {name}: at the fitted parameters its number of features "
        f"is {gap:.0%} off the process's, so they are biased. The exact fit has mass "
        f"{exact.mass:.3g} and discount {exact.discount:.3g}. "
        f"Use {', or '.join([*listed, 'exact'])}"
    )
    return False


def estimate_beta_process(
    table: TableLike,
    *,
    approximation: str = "exact",
    atoms: int | None = None,
    more: int | None = None,
    keep: Sequence[str] = (),
    drop: Sequence[str] = (),
    blank_as_zero: bool = False,
    transpose: bool | None = None,
    long: Sequence[str] | bool | None = None,
    progress: bool = False,
) -> BetaProcessEstimate:
    """Fit a beta process to observations × features, as `aifa estimate` does.

    Parameters
    ----------
    table : array, DataFrame or sparse matrix
        Observations × features, in which a value above 0 is a presence.
    approximation : str
        "exact" for the likelihood of the Indian buffet process, or an independent finite
        approximation: a registered name such as "aifa", or "module:Class".
    atoms : int, optional
        The approximation's K. By default, 100,000.
    more : int, optional
        Predict the new features in this many further observations. By default, as many again.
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
    BetaProcessEstimate
        The mass, concentration and discount with their intervals, and the prediction.

    References
    ----------
    Nguyen et al., Section 6.4 and Appendix K.4.

    Examples
    --------
    >>> presences = [[1, 1, 0, 0], [1, 0, 1, 0], [1, 1, 0, 1]]
    >>> estimate = estimate_beta_process(presences)
    >>> round(estimate.expected_features(3), 2)  # the fit expects as many features as it saw
    4.0
    """
    finite = None
    if atoms is not None:
        check_count("atoms", atoms, 1, _MOST_ATOMS)
    if more is not None:
        check_count("more", more, 1, 10**7)
    if approximation != "exact":
        needs = [SupportsEstimation]
        finite = partial(build, approximation, atoms=atoms or _ATOMS, needs=needs)
    elif atoms:
        raise InputError("atoms needs an approximation: the exact IBP has no K")
    options = TableOptions(
        keep=keep, drop=drop, blank_as_zero=blank_as_zero, transpose=transpose, long=long
    )
    read = as_table(table, options, presence=True)
    present = _presences(read)
    reading.check_covariates(read, presence=True)
    reading.check_totals(read)
    reading.check_orientation(read)
    reading.check_edges(read)
    columns = model.Columns.from_sums(present.shape[0], np.diff(present.indptr).astype(np.int64))
    more = int(more or columns.observations)
    parameters: dict[str, float] = {}
    with serial_blas():
        search = model.Search(columns, finite)
        best = search.estimate()
        for name in progress_bars(progress)(model.NAMES, "intervals"):
            values = getattr(best.process, name), *search.interval(best, name)
            keys = name, f"{name}_low", f"{name}_high"
            parameters |= dict(zip(keys, map(float, values), strict=True))
        new = model.expected_new_features(columns, best.process, finite, more)
        exact = model.Search(columns, None, **search.known).estimate() if finite else best
        growth = Growth(*(float(getattr(exact.process, name)) for name in model.NAMES))
        pool = Growth.fit(columns, -1e-4) if growth.discount < 1e-6 and not search.known else None
        predictive = Predictive(columns, search.known.get("concentration"))
        better = predictive if predictive.is_log_normal else pool
        if better:
            new = max(better.expected_features(columns.observations + more) - columns.features, 0.0)
        low, high = predictive.interval(more)
        rare = RareFeatures.under(pool or growth, columns)
        enough = finite is None or _check_atoms(
            approximation, atoms or _ATOMS, best.process, exact.process, columns.observations + more
        )
    discount = pool.discount if pool else parameters["discount"]
    fits = rare.p_value >= _MISFIT
    if sign := _implausible(present, read):
        notices.warning(f"{read.source}: check how the table was read: {sign}")
    elif not fits:
        _misfit(rare, read.source)
    return BetaProcessEstimate(
        observations=columns.observations,
        features=columns.features,
        **parameters,
        log_likelihood=best.log_likelihood - _log_reorderings(present),
        on_boundary=best.on_boundary,
        more=more,
        expected_new_features=new,
        prediction_discount=None if predictive.is_log_normal else discount,
        new_features_low=low,
        new_features_high=high,
        chao2_new_features=float(chao2_new_features(columns, more)),
        rare_features_p_value=rare.p_value,
        fits=fits,
        enough_atoms=enough,
        table=size_of(read),
        process=best.process,
        _columns=columns,
        _finite=finite,
        _pool=better,
        _predictive=predictive,
        _fixed_by=dict.fromkeys(search.known, approximation),
    )
