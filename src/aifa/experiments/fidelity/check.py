"""Reweighting on the blocked samplers' own data sets, so that each method checks the other."""

from pathlib import Path

import numpy as np

from aifa.approximations.registry import build
from aifa.data.storage import Arrays
from aifa.error.ratios import has_exact_distance
from aifa.experiments.fidelity import reweight
from aifa.experiments.fidelity.cases import Case, CaseFields
from aifa.harness.packed_tables import pack
from aifa.harness.trials import read_trials


def measure(
    exact: list[Path], cells: list[tuple[CaseFields, str, int]], chains: int
) -> dict[str, Arrays]:
    drawn, ratios, rows, headline = list(read_trials(exact, chains)), {}, [], []
    for fields, name, atoms in cells:
        case = Case(*fields)
        if not has_exact_distance(prior := build(name, case.process, atoms)):
            continue
        own = [chain for chain in drawn if case.label.items() <= chain.items()]
        if case.name not in ratios:
            ratios[case.name] = reweight.Ratios(case.process, np.array([c["tallies"] for c in own]))
        weights = reweight.weights_of(ratios[case.name].under(prior))
        if not reweight.degenerate(weights):
            in_use = np.array([chain["in_use"] for chain in own])
            distances = {
                "reweighted": reweight.count_distance(in_use, in_use, weights),
                "allocation_distance": reweight.allocation_distance(weights),
            }
            headline.append(distances["reweighted"])
            rows.append(case.label | {"approximation": name, "atoms": atoms} | distances)
    return pack(headline, checks=rows)
