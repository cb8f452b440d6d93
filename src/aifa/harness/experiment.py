"""What the experiments' jobs have in common: names, seeds, grids, and the summing up."""

import importlib
from collections.abc import Callable, Iterable, Mapping
from functools import cache, cached_property, partial
from typing import ClassVar, NamedTuple

from aifa.approximations.registry import module_of
from aifa.exceptions import InputError
from aifa.harness.claim import Claim
from aifa.harness.config import Config, load_config
from aifa.harness.grid import CONTROL, control_grid, unslug, warm_starts
from aifa.harness.locations import SCALES
from aifa.harness.plan import Cost, Job, Plan
from aifa.harness.provenance import Call, Files, Settings
from aifa.harness.scale import differences
from aifa.numerics.seeds import derive_seed

FETCH = "aifa.data.download:fetch"


class Download(NamedTuple):
    """Its step writes `file`, outside the run's folder, and checks it."""

    function: str
    settings: Settings
    inputs: Mapping[str, str] = {}

    @property
    def call(self) -> Call:
        return Call(self.function, self.settings, [], [])


@cache
def paper_config() -> Config:
    return load_config([SCALES["paper"]])


class Experiment:
    """A subclass has a method for each rule with wildcards, and a property for each other rule.

    Both give a `Job`. Beside its module lie `captions.py` and, if it has claims, `statements.py`.
    """

    name: ClassVar[str]
    in_all: ClassVar[bool] = True
    # The IFA and the truncation that claims compare. The control runs in place of the first.
    pair: ClassVar[tuple[str, ...]] = ()
    has_claims: ClassVar[bool] = True

    def __init__(self, plan: Plan) -> None:
        self.plan, self.config, self.settings = plan, plan.config, plan.config[self.name]
        self.package = type(self).__module__.rpartition(".")[0]

    def check(self) -> None:
        """Refuse, before any job starts, what the schema cannot see to be wrong."""

    def download(self, path: str) -> Download | None:
        """How a raw file is fetched or built, if it is one of this experiment's."""
        return None

    @cached_property
    def tabulate(self) -> Job:
        raise NotImplementedError

    @cached_property
    def plot(self) -> Job:
        raise NotImplementedError

    @cached_property
    def claims(self) -> Job:
        return self.deciding(csv_files(self.tabulate))

    @property
    def from_fits(self) -> list[Job]:
        """The jobs that read fits, and write tables or figures."""
        return [self.tabulate]

    @property
    def from_tables(self) -> list[Job]:
        """The jobs that need only tables, and so run for a published experiment too."""
        return [self.plot, self.claims]

    @property
    def withheld(self) -> list[str]:
        """Figures that must stay out of the report and of a published folder."""
        return []

    def require(self, condition: bool, key: str, problem: str) -> None:
        if not condition:
            raise InputError(f"{key}: {problem}")

    def require_use(self, used: Iterable[str]) -> None:
        for name in set(self.settings["approximations"]) - set(used):
            raise InputError(f"approximations: {name!r} covers none of the processes in the grid")

    @property
    def torch_device(self) -> str | None:
        """The device of the PyTorch back ends, or None for the Numba kernels."""
        device = self.config["device"]
        return device if self.config["backend"] == "torch" or device != "cpu" else None

    def pick(self, *keys: str) -> Settings:
        return {key: self.settings[key] for key in keys}

    def approximation(self, slug: str, *others: str) -> str:
        return unslug(slug, [CONTROL, *others, *self.settings["approximations"]])

    def grid_points(self, claimed: Iterable[int] = ()) -> list[tuple[str, int]]:
        """Each approximation at each K. The control runs at three K, and at the `claimed` ones."""
        names, grid = self.settings["approximations"], sorted(self.settings["atoms"])
        chosen = sorted({*control_grid(grid), *set(grid) & set(claimed)})
        controls = [(CONTROL, atoms) for atoms in chosen if self._controlled]
        return [(name, atoms) for name in names for atoms in grid] + controls

    def control_starts(self) -> list[tuple[str, str]]:
        starts = [(CONTROL, "cold"), *warm_starts([CONTROL, *self.pair[1:]])]
        return starts if self._controlled else []

    @property
    def _controlled(self) -> bool:
        names = set(self.settings["approximations"])
        return bool(self.pair) and set(self.pair) <= names and CONTROL not in names

    def seed(self, *name: str | int | float) -> int:
        return derive_seed(self.config["seed"], self.name, *name)

    def trials(self, first: int, last: int, *name: str | int | float) -> Settings:
        trials = list(range(first, last + 1))
        return {"trials": trials, "seeds": [self.seed(*name, trial) for trial in trials]}

    def at_each(
        self, make: Callable[..., Job], points: Iterable[tuple], trials: int = 0, per_job: int = 0
    ) -> list[Job]:
        """The jobs `make(*point, first, last)` that hold all trials of these grid points."""
        sizes = trials or self.settings["trials"], per_job or self.settings["trials_per_job"]
        return [job for point in points for job in self.plan.batches(partial(make, *point), *sizes)]

    def covering(self, make: Callable[[int, int], Job], first: int, last: int) -> list[str]:
        """The files of another grid point that hold one of these trials."""
        jobs = self.at_each(make, [()], max(self.settings["trials"], last))
        spans = ((job.file, job.settings["trials"]) for job in jobs)
        return [file for file, trials in spans if trials[0] <= last and trials[-1] >= first]

    def job(
        self,
        function: str,
        outputs: Files,
        inputs: Files | None = None,
        settings: Settings | None = None,
        approximations: Iterable[str] = (),
        cost: Callable[[Job, Config], Cost] = lambda job, settings: Cost(700),
    ) -> Job:
        """`function` is `module:name` in the experiment's package."""
        call, uses = f"{self.package}.{function}", map(module_of, approximations)
        return self.plan.job(
            call, outputs, inputs, settings, uses, lambda job: cost(job, self.settings)
        )

    def table_names(self, *names: str) -> Files:
        return {n: [f"tables/{self.name}_{n}.csv", f"tables/{self.name}_{n}.tex"] for n in names}

    def figure_names(self, *names: str) -> Files:
        return {n: [f"figures/{self.name}_{n}.png", f"figures/{self.name}_{n}.pdf"] for n in names}

    @cached_property
    def statements(self) -> dict[str, Claim]:
        return (
            importlib.import_module(f"{self.package}.statements").CLAIMS if self.has_claims else {}
        )

    @property
    def scale(self) -> str:
        return differences(self.settings, paper_config()[self.name]) or "paper"

    def deciding(self, tables: Files, **settings: object) -> Job:
        """The job that decides the claims from these tables."""
        paper, module = paper_config()[self.name], f"{self.package}.statements"
        scales = {
            key: differences(self.settings, paper, claim.settings, claim.grids)
            for key, claim in self.statements.items()
        }
        margins = {k: v for k, v in self.config["margins"].items() if k[:2] in self.statements}
        settings |= {"margins": margins, "scale": self.scale, "statements": module}
        settings["other_scales"] = {key: scale for key, scale in scales.items() if scale}
        outputs = {"claims": f"claims/{self.name}.csv"}
        return self.plan.job(f"{self.package}.claims:decide", outputs, tables, settings, [module])


def csv_files(job: Job) -> dict[str, str]:
    """The tables of a job, without their LaTeX."""
    return {name: files[0] for name, files in job.outputs.items()}
