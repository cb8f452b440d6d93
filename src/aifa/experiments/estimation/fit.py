"""The estimators: maximum likelihood, its variants for the AIFA, and the paper's grid search."""

from functools import partial
from itertools import product
from pathlib import Path

import numpy as np

from aifa.approximations.automated import AIFA
from aifa.approximations.registry import build
from aifa.data.storage import Arrays, read_arrays
from aifa.experiments.estimation.cases import ATOMS_A_FEATURE, FEW, OFFSET, SMALL_OFFSET
from aifa.harness.trials import stack
from aifa.inference.hyperparameters import NAMES, Columns, Search, finite_log_likelihood
from aifa.processes.families import BetaProcess

_BASE_GRID = ([1, 2, 3, 4, 5], [0.5, 1, 1.5, 2, 2.5], [0, 0.1, 0.2, 0.3, 0.4, 0.5])
_REFINEMENT_STEPS = (0.2, 0.1, 0.02)


def _matrices(data: Arrays) -> list[Columns]:
    return [Columns(len(h) - 1, np.flatnonzero(h), h[h > 0]) for h in data["histogram"]]


def _file(data: Arrays, name: str, found: list[tuple[BetaProcess, float]]) -> dict[str, Arrays]:
    fits = {key: [getattr(process, key) for process, _ in found] for key in NAMES}
    fits |= {"headline": [value for _, value in found], "features": data["histogram"].sum(axis=1)}
    label = {"sweep": data["sweep"][0], "truth": data["truth"][0], "approximation": name}
    return {"fits": stack(label, data["trial"].tolist(), fits)}


def optimise(
    matrices: Path, approximation: str, atoms: int | None, known: dict[str, float]
) -> dict[str, Arrays]:
    data = read_arrays(matrices)
    finite = None if atoms is None else partial(build, approximation, atoms=atoms)
    found = [Search(columns, finite, **known).estimate()[:2] for columns in _matrices(data)]
    return _file(data, approximation, found)


def with_offset(matrices: Path, label: str, atoms: int, offset: float) -> dict[str, Arrays]:
    """The step's width shrinks with the offset, as the paper's b = 1/K goes with its a = 1."""
    data = read_arrays(matrices)
    finite = partial(AIFA, atoms=atoms, offset=offset, width=offset / atoms)
    return _file(data, label, [Search(c, finite).estimate()[:2] for c in _matrices(data)])


def with_few_atoms(matrices: Path, label: str, atoms_a_feature: int) -> dict[str, Arrays]:
    data = read_arrays(matrices)
    found = [
        Search(columns, partial(AIFA, atoms=atoms_a_feature * columns.features)).estimate()[:2]
        for columns in _matrices(data)
    ]
    return _file(data, label, found)


def search_grid(
    matrices: Path, truth: dict[str, float], label: str, atoms: int
) -> dict[str, Arrays]:
    """The paper's search: a coarse grid, and a fine one that is centred on the truth."""
    data, offsets = read_arrays(matrices), np.arange(-2, 3)
    fine = (truth[n] + step * offsets for n, step in zip(NAMES, _REFINEMENT_STEPS, strict=True))
    points = np.round([*product(*_BASE_GRID), *product(*fine)], 10).tolist()
    grid = [BetaProcess(g, a, d) for g, a, d in points if g > 0 and 0 <= d < 1 and a + d > 0]
    observations = data["histogram"].shape[1] - 1
    tables = [AIFA(process, atoms).column_log_probabilities(observations) for process in grid]
    found = []
    for columns in _matrices(data):
        values = [
            finite_log_likelihood(columns, atoms, t[np.append(0, columns.ones)]) for t in tables
        ]
        found.append((grid[np.argmax(values)], max(values)))
    return _file(data, label, found)


def fit(
    matrices: Path,
    approximation: str,
    atoms: int,
    known: dict[str, float],
    truth: dict[str, float] | None = None,
) -> dict[str, Arrays]:
    """Only the grid search is given the `truth`."""
    if truth:
        return search_grid(matrices, truth, approximation, atoms)
    if approximation == OFFSET:
        return with_offset(matrices, approximation, atoms, SMALL_OFFSET)
    if approximation == FEW:
        return with_few_atoms(matrices, approximation, ATOMS_A_FEATURE)
    return optimise(matrices, approximation, atoms, known)
