"""What `aifa distance` says of the same grid points."""

from pathlib import Path

from aifa.approximations.registry import build
from aifa.data.storage import Arrays, read_arrays
from aifa.error.distance import total_variation
from aifa.error.ratios import has_exact_distance
from aifa.experiments.fidelity.cases import Case, CaseFields
from aifa.harness.packed_tables import pack


def measure(
    data: list[Path],
    names: list[str],
    cells: list[tuple[CaseFields, str, int]],
    draws: int,
    seed: int,
) -> dict[str, Arrays]:
    sizes = {
        name: len(read_arrays(path)["training"]) for name, path in zip(names, data, strict=True)
    }
    rows, distances = [], []
    for fields, name, atoms in cells:
        case = Case(*fields)
        prior, observations = build(name, case.process, atoms), sizes[case.name]
        if not has_exact_distance(prior):
            continue
        distance = total_variation(prior, observations, draws=draws, seed=seed).total_variation
        distances.append(distance)
        label = case.label | {"approximation": name, "atoms": atoms}
        rows.append(label | {"worst_case": distance})
    return pack(distances, worst=rows)
