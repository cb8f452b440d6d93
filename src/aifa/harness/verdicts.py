"""The rules that turn measurements into verdicts."""

import math
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np
from scipy.special import stdtrit

REPRODUCED, CONTRADICTED, INCONCLUSIVE, NOT_RUN = VERDICTS = (
    "reproduced",
    "contradicted",
    "inconclusive",
    "not run",
)
CAUGHT, PASSED, UNCLEAR = "caught", "passed", "unclear"
# A reproduced claim that has a control, which was not caught.
UNINFORMATIVE = "uninformative"
# These say that a model works, and compare no priors. A wrong prior may pass them too.
_ABOUT_THE_MODEL = ("D2", "D3", "D6", "D7", "T2")
STANDINGS = (REPRODUCED, UNINFORMATIVE, *VERDICTS[1:])


class Finding(NamedTuple):
    """A verdict, with the measurement and 95% interval that decided it."""

    verdict: str
    measured: float = math.nan
    low: float = math.nan
    high: float = math.nan
    slack: float = math.inf  # how far the interval is from failing; the least is reported
    where: str = ""
    least: float = math.nan  # the margin's ends, where it has them
    most: float = math.nan
    note: str = ""  # what else was measured, for the reader to weigh


def interval(values: Iterable[float]) -> tuple[float, float, float]:
    """The mean and Student's 95% interval. One value has no interval."""
    sample = np.array(list(values), float)
    if not np.isfinite(sample).all() or not len(sample):
        raise ValueError("a claim cannot be decided from missing or non-finite values")
    if len(sample) < 2:
        return float(sample[0]), math.nan, math.nan
    half = stdtrit(len(sample) - 1, 0.975) * sample.std(ddof=1) / math.sqrt(len(sample))
    return float(sample.mean()), float(sample.mean() - half), float(sample.mean() + half)


def judge(
    measured: float, low: float, high: float, least: float = -math.inf, most: float = math.inf
) -> Finding:
    """Reproduced if the interval lies in [least, most], contradicted if it lies wholly outside."""
    if least <= low and high <= most:
        verdict = REPRODUCED
    elif high < least or low > most:
        verdict = CONTRADICTED
    else:
        verdict = INCONCLUSIVE
    ends = (measured, measured) if math.isnan(low) else (low, high)
    slack = min(ends[0] - least, most - ends[1])
    least, most = (end if math.isfinite(end) else math.nan for end in (least, most))
    return Finding(verdict, measured, low, high, slack, "", least, most)


def exactly(value: float, least: float = -math.inf, most: float = math.inf) -> Finding:
    """For a value without sampling error."""
    return judge(value, value, value, least, most)


def within(differences: Iterable[float], margin: float) -> Finding:
    return judge(*interval(differences), -margin, margin)


def above(values: Iterable[float], least: float = 0.0) -> Finding:
    return judge(*interval(values), least=least)


def below(values: Iterable[float], most: float) -> Finding:
    return judge(*interval(values), most=most)


def every(findings: Mapping[Any, Finding]) -> Finding:
    """Contradicted if one is, reproduced if all are. The case nearest to failing is reported."""
    if not findings:
        return Finding(NOT_RUN)
    rank = {CONTRADICTED: 0, INCONCLUSIVE: 1, NOT_RUN: 2, REPRODUCED: 3}
    case, worst = min(findings.items(), key=lambda item: (rank[item[1].verdict], item[1].slack))
    passed = sum(finding.verdict == REPRODUCED for finding in findings.values())
    place = ", ".join(map(str, case)) if isinstance(case, tuple) else str(case)
    return worst._replace(where=f"{place} ({passed} of {len(findings)} cases reproduced)")


def in_words(finding: Finding) -> str:
    """For a finding that is reported beside the one that decides."""
    ends = f" [{finding.low:.2g}, {finding.high:.2g}]" if finding.low < finding.high else ""
    return f"{finding.verdict}, with {finding.measured:.2g}{ends} at {finding.where}"


def opposite(finding: Finding) -> Finding:
    """The finding of the claim that the value lies outside the margin."""
    verdict = {REPRODUCED: CONTRADICTED, CONTRADICTED: REPRODUCED}.get(finding.verdict)
    swapped = {"least": finding.most, "most": finding.least}
    return finding._replace(verdict=verdict or finding.verdict, **swapped)  # type: ignore[arg-type]


def at_scale(finding: Finding, differences: str) -> Finding:
    """A failure says nothing of the paper if settings that could cause it are not the paper's."""
    if finding.verdict != CONTRADICTED or not differences:
        return finding
    where = f"{finding.where}; fails, but at another scale: {differences}"
    return finding._replace(verdict=INCONCLUSIVE, where=where)


def control_outcome(control: Finding) -> str:
    return {CONTRADICTED: CAUGHT, REPRODUCED: PASSED, INCONCLUSIVE: UNCLEAR}.get(
        control.verdict, ""
    )


def standing(claim: Mapping[str, Any]) -> str:
    """A row of claims.csv, as it is counted."""
    uninformative = claim["verdict"] == REPRODUCED and claim.get("control") in (PASSED, UNCLEAR)
    compares_priors = claim["id"] not in _ABOUT_THE_MODEL
    return UNINFORMATIVE if uninformative and compares_priors else claim["verdict"]
