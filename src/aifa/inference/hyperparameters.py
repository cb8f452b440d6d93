"""Maximum likelihood for the beta process's mass, concentration and discount. Internal."""

import math
from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import optimize

from aifa.approximations.protocols import SupportsEstimation
from aifa.exceptions import FitError, InputError
from aifa.processes.families import BetaProcess
from aifa.processes.ibp import IBP

NAMES = ("mass", "concentration", "discount")
# The search stays within these. An estimate that reaches one is on the boundary.
_LEAST, _MOST, _MOST_DISCOUNT, _LEAST_POSITIVE_DISCOUNT = 1e-6, 1e7, 0.99, 1e-3
# A finite model's search moves in boxes of this size, since one long step could land on a corner
# of the range, where its quadrature is slow or fails.
_REACH, _MOST_BOXES = np.array([2.0, 2.0, 0.3]), 30
_HALF_CHI_SQUARE_95 = 1.92073

# None stands for the exact IBP.
Finite = Callable[[BetaProcess], SupportsEstimation] | None


class Columns(NamedTuple):
    """A feature matrix as far as the likelihood sees it."""

    observations: int
    ones: NDArray[np.int64]  # the distinct column sums
    repeats: NDArray[np.int64]  # how many columns have each

    @classmethod
    def from_sums(cls, observations: int, sums: NDArray) -> "Columns":
        return cls(observations, *np.unique(sums[sums > 0], return_counts=True))

    @property
    def features(self) -> int:
        return int(self.repeats.sum())


class Estimate(NamedTuple):
    process: BetaProcess
    log_likelihood: float
    on_boundary: tuple[str, ...]


def finite_log_likelihood(columns: Columns, atoms: int, log_probabilities: NDArray) -> float:
    """From the log probabilities of the empty column and of `columns.ones`.

    It counts the K!/(K−k)! ways to place the features, and so tends to the IBP's as K grows.
    """
    if columns.features > atoms:
        raise InputError(f"{columns.features} features need at least as many atoms, not {atoms}")
    placings = np.log(atoms - np.arange(columns.features)).sum()
    unused = (atoms - columns.features) * log_probabilities[0]
    return float(placings + unused + columns.repeats @ log_probabilities[1:])


def log_likelihood(columns: Columns, process: BetaProcess, finite: Finite = None) -> float:
    """Of the matrix up to the order of its columns, if no two columns are equal."""
    if finite is None:
        rates = IBP(process).column_log_rates(columns.observations, columns.ones)
        return float(columns.repeats @ rates - IBP(process).expected_features(columns.observations))
    prior = finite(process)
    logs = prior.column_log_probabilities(columns.observations, np.append(0, columns.ones))
    return finite_log_likelihood(columns, prior.atoms, logs)


def _accepts(finite: Finite, concentration: float, discount: float) -> bool:
    try:
        if finite:
            finite(BetaProcess(1.0, concentration, discount))
    except InputError:
        return False
    return True


class Search:
    """The likelihood's maximum over the parameters that the approximation accepts."""

    def __init__(self, columns: Columns, finite: Finite = None, **known: float) -> None:
        if not columns.features or columns.observations < 2:
            raise InputError("an estimate needs at least two observations and one feature")
        if not _accepts(finite, 1.0, 0.25):
            known["concentration"] = 0.0
        self.columns, self.finite, self.known = columns, finite, known
        self._negative = _accepts(finite, -0.1, 0.25)
        self._least_discount = 0.0 if _accepts(finite, 1.0, 0.0) else _LEAST_POSITIVE_DISCOUNT

    def _maximise(self, start: BetaProcess, known: Mapping[str, float]) -> Estimate:
        """Over log γ, log(α + d) or log α, and d."""
        free = [index for index, name in enumerate(NAMES) if name not in known]
        lowest = max(self._least_discount, _LEAST - known.get("concentration", 1.0))
        bounds = np.array([np.log([_LEAST, _MOST])] * 2 + [[lowest, _MOST_DISCOUNT]])
        tail = max(start.concentration + self._negative * start.discount, _LEAST)
        point = np.clip([math.log(start.mass), math.log(tail), start.discount], *bounds.T)

        def process_at(values: NDArray) -> BetaProcess:
            point[free] = values
            discount = known.get("discount", float(point[2]))
            concentration = math.exp(point[1]) - self._negative * discount
            found = {"mass": math.exp(point[0]), "concentration": concentration}
            return BetaProcess(**{**found, "discount": discount, **known})

        def loss(values: NDArray) -> float:
            # Per feature, so that the first step has a sensible length.
            return (
                -log_likelihood(self.columns, process_at(values), self.finite)
                / self.columns.features
            )

        # The likelihood is a large constant plus a small part that moves.
        offset = loss(point[free])
        options = {"ftol": 1e-11, "gtol": 1e-6, "eps": 1e-6}
        reach = (_REACH if self.finite else np.full(3, np.inf))[free, None] * [-1, 1]
        for _ in range(_MOST_BOXES):
            box = np.clip(point[free, None] + reach, bounds[free, :1], bounds[free, 1:])
            best = optimize.minimize(
                lambda values: loss(values) - offset, point[free], method="L-BFGS-B",
                jac=None if self.finite else "3-point", bounds=box, options=options,
            )  # fmt: skip
            point[free] = best.x
            if not (np.isclose(best.x[:, None], box, 0, 1e-7) & (box != bounds[free])).any():
                break
        process = process_at(best.x)
        value = log_likelihood(self.columns, process, self.finite)
        if not math.isfinite(value) or best.status == 1:
            raise FitError(f"the likelihood's maximum was not found, near {process}")
        ends = tuple(NAMES[i] for i in free if np.isclose(point[i], bounds[i], 0, 1e-7).any())
        return Estimate(process, value, ends)

    def estimate(self) -> Estimate:
        """The better of two starts that see only the data. One alone can end at a false optimum."""
        per_row = float(self.columns.repeats @ self.columns.ones) / self.columns.observations
        starts = [BetaProcess(per_row, 1.0, 0.2), BetaProcess(per_row, 30.0, 0.6)]
        return max((self._maximise(s, self.known) for s in starts), key=lambda e: e.log_likelihood)

    def interval(self, best: Estimate, name: str) -> tuple[float, float]:
        """The 95% profile-likelihood interval, cut at the ends of the parameter's range."""
        centre = getattr(best.process, name)
        if name in self.known:
            return centre, centre
        floor = 2 * _LEAST - _MOST_DISCOUNT if self._negative else _LEAST
        ends = {
            "mass": (_LEAST, _MOST),
            "concentration": (floor, _MOST),
            "discount": (
                max(self._least_discount, _LEAST * ("concentration" in self.known)),
                _MOST_DISCOUNT,
            ),
        }[name]
        tail = max(best.process.concentration, 0.1)
        start = BetaProcess(best.process.mass, tail, best.process.discount)

        def excess(value: float) -> float:
            profile = self._maximise(start, {**self.known, name: value}).log_likelihood
            return best.log_likelihood - profile - _HALF_CHI_SQUARE_95

        def limit(end: float) -> float:
            inner, reach = centre, 0.05 * max(abs(centre), 1.0)
            while inner != end:
                outer = float(np.clip(end, centre - reach, centre + reach))
                if excess(outer) > 0:
                    return float(optimize.brentq(excess, inner, outer, xtol=1e-4))
                inner, reach = outer, 3 * reach
            return math.inf if end == _MOST else end

        return limit(ends[0]), limit(ends[1])


def expected_features(process: BetaProcess, finite: Finite, observations: int) -> float:
    model = IBP(process) if finite is None else finite(process)
    return float(model.expected_features(observations))


def expected_new_features(
    columns: Columns, process: BetaProcess, finite: Finite, more: int
) -> float:
    """In `more` further observations, given those seen."""
    counts = columns.observations, columns.observations + more
    now, later = (expected_features(process, finite, count) for count in counts)
    if finite is None:
        return later - now
    atoms = finite(process).atoms
    return float((later - now) * (atoms - columns.features) / max(atoms - now, 1e-300))
