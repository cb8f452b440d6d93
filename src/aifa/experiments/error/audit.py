"""The rows that the error tables must have, and how they are made again."""

from collections.abc import Iterator
from dataclasses import fields

from aifa.audit.table_specs import FromFits, Planned, Row, Table
from aifa.experiments.error.convergence import PROCESSES
from aifa.experiments.error.fit import FEATURES, MODELS, OTHER_PAIRS, Sweep, describe, feature_cases
from aifa.experiments.error.tabulate import PRIOR, table_of
from aifa.harness.provenance import Settings
from aifa.processes.families import BetaProcess, GammaProcess
from aifa.processes.kinds import Process


def _sweep(settings: Settings) -> Sweep:
    return Sweep(**{f.name: settings[f.name] for f in fields(Sweep) if f.name in settings})


def _priors(planned: Planned) -> Iterator[tuple[str, Process, str]]:
    for fit in planned.behind("fits"):
        yield from (
            (FEATURES, BetaProcess(*p), fit["approximation"]) for p in fit.get("processes", ())
        )
    yield from (pair[:3] for pair in OTHER_PAIRS)


def _choices(planned: Planned) -> Iterator[Row]:
    yield from (describe(*prior) for prior in _priors(planned))
    for fit in planned.behind("fits"):
        for model, parameters in fit.get("cases", ()):
            yield describe(model, MODELS[model](*parameters), fit["approximation"])


def _traits(planned: Planned) -> list[Row]:
    settings = planned.job.settings
    return [{"shape": s, "atoms": k} for s in settings["shapes"] for k in settings["atoms"]]


def _distances(planned: Planned) -> Iterator[Row]:
    sweep = _sweep(planned.behind("fits")[0])
    for prior in _priors(planned):
        for varying, observations, grid in sweep.lines(*prior[1:]):
            label = describe(*prior) | {"varying": varying, "observations": observations}
            yield from (label | {"atoms": atoms} for atoms in grid)


def _features(planned: Planned) -> Iterator[Row]:
    for fit in (fit for fit in planned.behind("fits") if "processes" in fit):
        name, processes = fit["approximation"], [BetaProcess(*p) for p in fit["processes"]]
        cases = feature_cases(name, processes, fit.get("claimed_discounts", ()), _sweep(fit))
        for process, observations, atoms in cases:
            yield describe(FEATURES, process, name) | {"observations": observations, "atoms": atoms}


def _convergence(planned: Planned) -> Iterator[Row]:
    grid = planned.behind("limits")[0]["atom_grid"]
    for name, process in PROCESSES.items():
        for quantity in ["Laplace transform", *["EPPF"] * isinstance(process, GammaProcess)]:
            yield from ({"quantity": quantity, "process": name, "atoms": atoms} for atoms in grid)


_BESIDE_THE_DISTANCE = (
    "standard_error",
    "upper_bound",
    "lower_bound",
    "half_mass",
    "aifa_lower_bound",
)
TABLES = {
    "tables/error_traits.csv": Table(("shape", "atoms"), _traits),
    "tables/error_atoms.csv": Table(
        (*PRIOR, "tolerance"),
        _choices,
        FromFits(
            "atoms",
            "fits",
            lambda refit: table_of(refit.fits, "atoms"),
            ("observations", "draws"),
            also={"truncation_atoms": 0},
        ),
    ),
    "tables/error_distance.csv": Table(
        (*PRIOR, "varying", "observations", "atoms"),
        _distances,
        FromFits(
            "total_variation",
            "fits",
            lambda refit: table_of(refit.fits, "distance"),
            cell=lambda path: None if path.parent.name == "atoms" else path,
            floor=1e-7,
            also=dict.fromkeys(_BESIDE_THE_DISTANCE, 1e-7),
            error=lambda table: table["standard_error"],
            own_data=True,
        ),
    ),
    "tables/error_features.csv": Table(
        (*PRIOR, "observations", "atoms"),
        _features,
        FromFits(
            "share",
            "fits",
            lambda refit: table_of(refit.fits, "features"),
            cell=lambda path: (
                path if path.parent.name == "beta" and path.stem != "bondesson" else None
            ),
            tolerance=1e-5,
            own_data=True,
        ),
    ),
    "tables/error_convergence.csv": Table(
        ("quantity", "process", "atoms"),
        _convergence,
        FromFits(
            "error",
            "limits",
            lambda refit: table_of(refit.fits, "convergence"),
            tolerance=1e-3,
            also={"control": 1e-9},
            own_data=True,
        ),
    ),
}
