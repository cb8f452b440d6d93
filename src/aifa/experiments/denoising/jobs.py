"""The files, settings and seeds of the jobs in `workflow/rules/denoising.smk`."""

from functools import cached_property, partial
from itertools import product
from pathlib import Path

import numpy as np

from aifa.approximations.protocols import SupportsGibbsUpdate
from aifa.approximations.registry import build
from aifa.experiments.denoising import costs
from aifa.experiments.denoising.images import SIPI, source_of
from aifa.experiments.denoising.statements import CLAIMED_ATOMS, PAIR
from aifa.harness.experiment import FETCH, Download, Experiment, csv_files
from aifa.harness.grid import CONTROL, cold_and_warm_starts, slug, start_label, unslug
from aifa.harness.plan import Job, Plan, files_of
from aifa.harness.provenance import Settings
from aifa.processes.families import BetaProcess


class Denoising(Experiment):
    name, pair = "denoising", PAIR

    def __init__(self, plan: Plan) -> None:
        super().__init__(plan)
        plan.pinned |= {source_of(image): checksum for image, (_, checksum) in SIPI.items()}
        self._images = [slug(image) for image in self.settings["images"]]
        self._start_atoms: int = self.settings["starts"]["atoms"]

    def check(self) -> None:
        for image in self.settings["images"]:
            found = image in SIPI or Path(source_of(image)).is_file()
            self.require(found, "images", f"{image!r} is neither a known picture nor a file")
        process = BetaProcess(**self.pick("mass", "concentration"))
        ranks = np.arange(min(*self.settings["atoms"], self._start_atoms))
        for name in self.settings["approximations"]:
            prior = build(name, process, len(ranks), needs=[SupportsGibbsUpdate])
            prior.gibbs_update(np.random.default_rng(0), -1.0 - ranks, (ranks == 0).astype(int), 2)

    def download(self, path: str) -> Download | None:
        if path not in map(source_of, SIPI):
            return None
        url = self.settings["download_url"].replace("{number}", Path(path).stem)
        settings = {"url": url, "name": Path(path).name, "checksum": self.plan.pinned[path]}
        return Download(FETCH, settings)

    def source(self, image: str) -> str:
        return source_of(unslug(image, self.settings["images"]))

    def label(self, image: str) -> str:
        """A file is known by its name, unless two share one."""
        path = unslug(image, self.settings["images"])
        names = [Path(other).name for other in self.settings["images"]]
        return Path(path).name if names.count(Path(path).name) == 1 else path

    def prepare(self, image: str) -> Job:
        label = self.label(image)
        return self.job(
            "prepare:prepare",
            {"picture": f"data/denoising/{image}.npz"},
            {"source": self.source(image)},
            self.pick("side", "noise") | {"image": label, "seed": self.seed(label)},
        )

    def _model(self, approximation: str, atoms: int) -> Settings:
        named = {"approximation": self.approximation(approximation), "atoms": atoms}
        return self.pick("mass", "concentration") | named

    def fit(self, image: str, approximation: str, atoms: int, first: int, last: int) -> Job:
        settings = self._model(approximation, atoms) | self.pick("first_round_sweeps", "sweeps")
        settings |= {"keep_state": atoms == self._start_atoms, "device": self.torch_device}
        return self.job(
            "fit:fit",
            {"fits": f"fits/denoising/{image}/{approximation}/K{atoms}/trials-{first}-{last}.npz"},
            {"picture": self.prepare(image).file},
            settings | self.trials(first, last, self.label(image), atoms),
            [settings["approximation"]],
            costs.fit,
        )

    def trace(
        self, image: str, approximation: str, atoms: int, start: str, first: int, last: int
    ) -> Job:
        settings: Settings = self._model(approximation, atoms) | {"device": self.torch_device}
        settings["start"] = start_label(start, [CONTROL, *self.settings["approximations"]])
        settings["sweeps"] = self.settings["starts"]["sweeps"]
        source = partial(self.fit, image, start.removeprefix("from-"), atoms)
        point = f"{image}/{approximation}/K{atoms}/{start}"
        return self.job(
            "fit:trace",
            {"fits": f"fits/denoising/{point}/trials-{first}-{last}.npz"},
            {
                "picture": self.prepare(image).file,
                "sources": [] if start == "cold" else self.covering(source, first, last),
            },
            settings | self.trials(first, last, self.label(image), atoms, "trace"),
            [settings["approximation"]],
            costs.fit,
        )

    def crop(
        self, image: str, kind: str, side: int, approximation: str, first: int, last: int
    ) -> Job:
        settings = self._model(approximation, self._start_atoms) | self.pick("first_round_sweeps")
        settings |= {key: self.settings["crops"][key] for key in ("noise", "sweeps")}
        point = f"{image}/crops/{kind}/side{side}/{approximation}"
        return self.job(
            "crops:fit",
            {"fits": f"fits/denoising/{point}/trials-{first}-{last}.npz"},
            {"picture": self.prepare(image).file},
            settings | {"kind": kind, "side": side} | self.trials(first, last, "crop", side),
            [settings["approximation"]],
            costs.crop,
        )

    @cached_property
    def pictures(self) -> list[str]:
        return files_of(map(self.prepare, self._images))

    def _fits_at(self, points: list[tuple[str, int]]) -> list[Job]:
        cells = ((image, slug(name), k) for image, (name, k) in product(self._images, points))
        return self.at_each(self.fit, cells)

    @cached_property
    def fits(self) -> list[str]:
        """Each picture, approximation and K."""
        return files_of(self._fits_at(self.grid_points(CLAIMED_ATOMS)))

    @cached_property
    def traces(self) -> list[str]:
        """Each approximation from a cold start, and from each other's final state."""
        starts = cold_and_warm_starts(self.settings["approximations"]) + self.control_starts()
        cells = (
            (i, name, self._start_atoms, start)
            for i, (name, start) in product(self._images, starts)
        )
        return files_of(self.at_each(self.trace, cells))

    @cached_property
    def crops(self) -> list[str]:
        """Of the first picture. A crop cannot be larger than it."""
        sides = {min(side, self.settings["side"]) for side in self.settings["crops"]["sides"]}
        names = dict.fromkeys(slug(name) for name, _ in self.grid_points())
        cells = product(self._images[:1], ("centre", "whole"), sorted(sides), names)
        return files_of(self.at_each(self.crop, cells))

    @cached_property
    def first_trials(self) -> list[str]:
        jobs = self._fits_at([(n, self._start_atoms) for n in self.settings["approximations"]])
        return files_of(job for job in jobs if job.settings["trials"][0] == 1)

    @cached_property
    def tabulate(self) -> Job:
        tables = self.table_names("summary", "psnr", "between", "traces", "crops")
        fits = {"fits": self.fits, "runs": self.traces, "crops": self.crops}
        return self.job(
            "tabulate:tabulate", tables, fits | {"pictures": self.pictures}, self.pick("trials")
        )

    @cached_property
    def plot_fits(self) -> Job:
        inputs = {"prepared": self.pictures, "fits": self.first_trials}
        return self.job("plot:plot_fits", self.figure_names("pictures", "dictionary"), inputs)

    @cached_property
    def plot(self) -> Job:
        return self.job(
            "plot:plot", self.figure_names("psnr", "traces", "crops"), csv_files(self.tabulate)
        )

    @cached_property
    def claims(self) -> Job:
        as_in_paper = (self.settings["side"], self.settings["noise"]) == (256, 15)
        return self.deciding(csv_files(self.tabulate), as_in_paper=as_in_paper)

    @property
    def from_fits(self) -> list[Job]:
        return [self.tabulate, self.plot_fits]

    @property
    def withheld(self) -> list[str]:
        """A report gets passed on, and the SIPI pictures may not be."""
        private = SIPI.keys() & set(self.settings["images"])
        return [f"figures/denoising_{name}.png" for name in ("pictures", "dictionary") if private]
