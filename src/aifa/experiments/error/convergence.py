"""Convergence of the AIFA to every process, by quadrature.

The control is the AIFA of the process with half the mass, which converges to something else.
"""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from aifa.approximations.automated import AIFA
from aifa.data.storage import Arrays
from aifa.harness.packed_tables import pack
from aifa.processes.crm import CRM
from aifa.processes.families import (
    BetaPrimeProcess,
    BetaProcess,
    GammaProcess,
    PGProcess,
    XgammaProcess,
)

PROCESSES: dict[str, BetaProcess | BetaPrimeProcess | GammaProcess | PGProcess | XgammaProcess] = {
    "beta": BetaProcess(),
    "beta, d=0.5": BetaProcess(discount=0.5),
    "beta prime": BetaPrimeProcess(concentration=2.0),
    "beta prime, d=0.5": BetaPrimeProcess(concentration=2.0, discount=0.5),
    "gamma": GammaProcess(rate=2.0),
    "generalised gamma, d=0.5": GammaProcess(rate=2.0, discount=0.5),
    "PG": PGProcess(power=2.0),
    "PG, d=0.5": PGProcess(power=2.0, discount=0.5),
    "Xgamma": XgammaProcess(shape=0.7),
}
_RATES = (0.3, 1.0, 3.0, 10.0)
# Both extremes among the partitions of four.
_PARTITIONS = ([4], [1, 1, 1, 1])


def _half_space_transforms(measure: CRM | AIFA) -> list[float]:
    """Of the mass in half of the space. A gamma AIFA's total mass is exact at every K."""
    logs = [math.log(measure.laplace_transform(rate)) for rate in _RATES]
    if not isinstance(measure, AIFA):
        return [math.exp(log / 2) for log in logs]
    atoms = measure.atoms
    return [math.exp(atoms * math.log1p(math.expm1(log / atoms) / 2)) for log in logs]


def measure(atom_grid: list[int]) -> dict[str, Arrays]:
    rows, errors = [], []
    for name, process in PROCESSES.items():
        measures: dict[str, Callable] = {"Laplace transform": _half_space_transforms}
        if isinstance(process, GammaProcess):
            measures["EPPF"] = lambda m: [math.exp(m.log_eppf(sizes)) for sizes in _PARTITIONS]
        for quantity, values in measures.items():
            target = values(process)
            for atoms in sorted(atom_grid):
                error, control = (
                    float(abs(np.array(values(AIFA(source, atoms))) - target).max())
                    for source in (process, replace(process, mass=process.mass / 2))
                )
                errors.append(error)
                label = {"quantity": quantity, "process": name, "atoms": atoms}
                rows.append(label | {"error": error, "control": control})
    return pack(errors, convergence=rows)
