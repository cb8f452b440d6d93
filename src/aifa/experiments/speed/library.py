"""The speed of column probabilities, and of the updates of atom sizes."""

import math
import warnings
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numpy as np
import pandas as pd
from scipy.integrate import quad

from aifa.approximations.automated import AIFA
from aifa.approximations.exchangeable import Exchangeable
from aifa.approximations.independent import IFA
from aifa.approximations.matched import MatchedIFA
from aifa.approximations.truncations import Bondesson
from aifa.experiments.speed.timing import Row, in_turns, table, thread_gain
from aifa.harness.verdicts import interval
from aifa.processes.families import BetaProcess

UPDATE_RATIO = "update of 1,000 sizes, TFA against AIFA"
_PROCESS, _ATOMS, _OBSERVATIONS = BetaProcess(3.0, 1.0, 0.25), 100_000, 1000


def _one_quad_each() -> np.ndarray:
    """In plain floats over u = log θ, scaled by the peak, and told where the peak and step are."""
    discount, tail = _PROCESS.discount, _PROCESS.concentration + _PROCESS.discount - 1
    exponent, foot = math.exp(_PROCESS.log_intensity) / _ATOMS, -math.log(_ATOMS)

    def log_integral(ones: int, zeros: int) -> float:
        def log_value(u: float) -> float:
            rise = min(max(math.exp(u) * _ATOMS - 1, 1e-3), 1)
            power = ones + exponent - discount * math.exp(1 - 1 / (rise * (2 - rise)))
            return power * u + (zeros + tail) * math.log(-math.expm1(u))

        peak = math.log((ones + 0.5) / (ones + zeros + 1))
        top, start = log_value(peak), foot - 30
        marks = [foot, foot + math.log(2), peak]
        inner = quad(lambda u: math.exp(log_value(u) - top), start, 0, points=marks, limit=200)[0]
        return top + math.log(inner + math.exp(log_value(start) - top) / (ones + exponent))

    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        logs = [log_integral(ones, _OBSERVATIONS - ones) for ones in range(_OBSERVATIONS + 1)]
    return np.array(logs) - log_integral(0, 0)


def _all_columns(kind: type[IFA], process: BetaProcess, atoms: int) -> np.ndarray:
    return kind(process, atoms).column_log_probabilities(_OBSERVATIONS)


def _columns(repeats: int) -> list[Row]:
    ours = partial(_all_columns, AIFA, _PROCESS, _ATOMS)
    panels, each = in_turns(2 * repeats, panels=ours, each=_one_quad_each).median()
    return [
        Row("1,001 column probabilities", 1e3 * panels, "ms"),
        Row("against one quad call each", each / panels, "times"),
        Row("median difference from quad", np.median(abs(ours() - _one_quad_each())), "nats"),
    ]


def _matched_columns(repeats: int) -> list[Row]:
    """The first setting has a closed form, and the second needs quadrature."""
    rows = []
    for process, atoms in [(_PROCESS, _ATOMS), (BetaProcess(3.0, 1.0, 0.5), 10_000)]:
        works = {
            kind.__name__: partial(_all_columns, kind, process, atoms)
            for kind in (MatchedIFA, AIFA)
        }
        matched, automated = in_turns(4 * repeats, **works).median()
        name = f"matched IFA's columns against the AIFA's, d={process.discount:g}, K={atoms:,}"
        rows.append(Row(name, matched / automated, "times"))
    return rows


def _updates(repeats: int, seed: int) -> list[Row]:
    """Each prior is updated from counts that it generated itself."""
    rng, observations = np.random.default_rng(seed), 62_001

    def updater(prior: IFA | Bondesson) -> object:
        log_sizes = prior.draw(rng)
        counts = rng.binomial(observations, np.exp(log_sizes))
        return lambda: [
            prior.gibbs_update(rng, log_sizes, counts, observations) for _ in range(100)
        ]

    works = {kind.__name__: updater(kind(BetaProcess(), 1000)) for kind in (AIFA, Bondesson)}
    matched = {
        f"d={d:g}": updater(MatchedIFA(BetaProcess(discount=d), 1000)) for d in (0, 0.5, 0.9)
    }
    seconds = in_turns(4 * repeats, **works, **matched)  # type: ignore[arg-type]
    ratio, low, high = np.exp(interval(np.log(seconds["Bondesson"] / seconds["AIFA"])))
    return [
        Row("update of 1,000 sizes, AIFA", 1e4 * seconds["AIFA"].median(), "µs"),
        Row(UPDATE_RATIO, ratio, "times"),
        Row(f"{UPDATE_RATIO}, 95% low", low, "times"),
        Row(f"{UPDATE_RATIO}, 95% high", high, "times"),
        *(
            Row(
                f"matched IFA's update at {name} against the AIFA's closed form",
                seconds[name].median() / seconds["AIFA"].median(),
                "times",
            )
            for name in matched
        ),
    ]


def _exchangeable_updates(repeats: int, seed: int) -> list[Row]:
    """At one K, and from counts of each prior's own draws."""
    rng, process, observations = np.random.default_rng(seed), BetaProcess(discount=0.5), 30

    def updater(prior: IFA | Exchangeable, log_sizes: np.ndarray) -> Callable[[], object]:
        counts = rng.binomial(observations, np.exp(log_sizes).clip(0, 1), (100, len(log_sizes)))
        return lambda: [prior.gibbs_update(rng, log_sizes, row, observations) for row in counts]

    works = {"matched": updater(matched := MatchedIFA(process, 30), matched.draw(rng))}
    for name, dust in [("exchangeable", False), ("exchangeable-dust", True)]:
        works[name] = updater(prior := Exchangeable(process, 30, dust), prior.draw(rng))
    medians = in_turns(4 * repeats, **works).median()
    return [
        Row(f"update of 30 sizes at d=0.5, {name}", 1e4 * t, "µs") for name, t in medians.items()
    ]


def _parallel_gain(repeats: int, seed: int, atoms: int) -> Row:
    """Each thread updates half of the AIFA's atoms, with a generator of its own."""
    prior, observations = AIFA(BetaProcess(), atoms), 62_001
    rngs = np.random.default_rng(seed).spawn(2)
    counts = rngs[0].binomial(observations, np.exp(log_sizes := prior.draw(rngs[0])))

    def update(rng: np.random.Generator, part: slice) -> None:
        prior.gibbs_update(rng, log_sizes[part], counts[part], observations)

    halves = slice(atoms // 2), slice(atoms // 2, None)
    with ThreadPoolExecutor(2) as pool:

        def updates(threads: int) -> None:
            for _ in range(10**6 // atoms):
                list(pool.map(update, rngs, halves)) if threads > 1 else update(
                    rngs[0], slice(None)
                )

        gain = thread_gain(2 * repeats, updates)
    return Row(f"AIFA's update of {atoms:,} sizes, two threads against one", gain, "times")


def measure(repeats: int, seed: int) -> dict[str, pd.DataFrame]:
    rows = _columns(repeats) + _matched_columns(repeats) + _updates(repeats, seed)
    rows += _exchangeable_updates(repeats, seed)
    return table(rows + [_parallel_gain(repeats, seed, atoms) for atoms in (10**3, 10**4, 10**6)])
