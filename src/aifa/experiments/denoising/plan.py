"""The denoising experiment's grid, files and claims."""

from itertools import product
from pathlib import Path
from typing import Any, ClassVar

import numpy as np

from aifa.approximations.protocols import SupportsGibbsUpdate
from aifa.approximations.registry import build
from aifa.experiments.denoising.images import SIPI, source_of
from aifa.harness.grid import (
    CONTROL,
    Wildcards,
    covering,
    slug,
    start_cells,
    start_label,
    trials_of,
    unslug,
)
from aifa.harness.plan import Claim, Cost, Plan, describe_step
from aifa.processes.families import BetaProcess

FIT = ("side", "noise", "mass", "concentration", "first_round_sweeps", "sweeps")
STARTS = (*FIT, "starts.atoms", "starts.sweeps")
_GRIDS = ("images", "atoms")


class Denoising(Plan):
    name = "denoising"
    pair = ("aifa", "bondesson")
    title = "Image denoising"
    summary = (
        "A beta–Bernoulli dictionary is learned from the 8×8 patches of a noisy picture by Gibbs "
        "sampling. Only the prior on atom sizes differs between the approximations."
    )
    tables: ClassVar = {
        "summary": "PSNR in dB against the original: mean and standard deviation across trials.",
        "psnr": "PSNR of each fit, the atoms it uses and the noise level it learned.",
        "between": "PSNR between two approximations' outputs in the same trial.",
        "traces": "PSNR after each sweep from cold and warm starts.",
    }
    figures: ClassVar = {
        "pictures": "The original, the input and each approximation's output in the first trial.",
        "psnr": "PSNR against K. Bars are one standard deviation across trials.",
        "traces": "PSNR during sampling. A warm start is another approximation's final state.",
        "dictionary": "The learned atoms, largest first, each scaled to its own range.",
    }
    claims: ClassVar = {
        "D1": Claim(
            "AIFA and TFA denoise equally well",
            "similar PSNR at every K",
            "AIFA − TFA within {margin:g} dB at every K, per image",
            "psnr",
            FIT,
            _GRIDS,
        ),
        "D2": Claim(
            "Both beat the noisy input",
            "input at 24.6 dB",
            "gain in dB above 0 at every K",
            "psnr",
            FIT,
            _GRIDS,
        ),
        "D3": Claim(
            "Quality rises with K, then levels off",
            "31.0 dB at K=10, 33.9 at 60, 34.1 at 100",
            "gain in dB over the grid's first half is above 0 and above that over the second",
            "psnr",
            (*FIT, "atoms"),
            ("images",),
        ),
        "D4": Claim(
            "The two outputs are closer to each other than to the original",
            "about 50, 50 and 47 dB between them",
            "PSNR between them − the better PSNR to the original above 0 at every K",
            "between",
            FIT,
            _GRIDS,
        ),
        "D5": Claim(
            "Each one's mode is a good start for the other",
            "within 1%",
            "a warm trace's largest change within {margin:.1%} of its first PSNR",
            "traces",
            STARTS,
            ("images",),
        ),
        "D6": Claim(
            "Cold starts level off below warm starts",
            "about 33.5 against 34 dB",
            "final PSNR, warm − cold, above 0",
            "traces",
            STARTS,
            ("images",),
        ),
        "D7": Claim(
            "K=60 gives the paper's PSNRs",
            "33.81/34.03, 34.62/34.76, 30.06/30.24 dB",
            "ours − the paper's no more than {margin:g} dB below 0; SIPI images only",
            "psnr",
            FIT,
        ),
    }

    def check(self) -> None:
        for image in self.settings["images"]:
            found = image in SIPI or Path(source_of(image)).is_file()
            self.require(found, "images", f"{image!r} is neither a known picture nor a file")
        process = BetaProcess(**self.pick("mass", "concentration"))
        for name in self.settings["approximations"]:
            atoms = min(*self.settings["atoms"], self.settings["starts"]["atoms"])
            prior, ranks = (
                build(name, process, atoms, needs=[SupportsGibbsUpdate]),
                np.arange(atoms),
            )
            prior.gibbs_update(np.random.default_rng(0), -1.0 - ranks, (ranks == 0).astype(int), 2)

    def _image(self, wildcards: Wildcards) -> str:
        return unslug(wildcards.image, self.settings["images"])

    def _label(self, image: str) -> str:
        """A file is known by its name, unless two share one."""
        names = [Path(other).name for other in self.settings["images"]]
        return Path(image).name if names.count(Path(image).name) == 1 else image

    def source(self, wildcards: Wildcards) -> str:
        return source_of(self._image(wildcards))

    def download(self, wildcards: Wildcards) -> str:
        url = self.settings["download_url"].replace("{number}", wildcards.number)
        checksum = dict(SIPI.values())[wildcards.number]
        return describe_step("downloads:fetch", url=url, checksum=checksum, name=wildcards.number)

    def prepare(self, wildcards: Wildcards) -> str:
        image = self._label(self._image(wildcards))
        settings: dict[str, Any] = self.pick("side", "noise") | {
            "image": image,
            "seed": self.seed(image),
        }
        return self.step("prepare:prepare", **settings)

    def _sampling(self, wildcards: Wildcards, function: str, *name: str, **more: Any) -> str:
        approximation = self.approximation(wildcards)
        image, atoms = self._label(self._image(wildcards)), int(wildcards.atoms)
        settings = self.pick("mass", "concentration") | self.trial_seeds(
            wildcards, image, atoms, *name
        )
        settings |= {"approximation": approximation, "atoms": atoms, "device": self.torch_device}
        return self.step(function, [approximation], **settings, **more)

    def fit(self, wildcards: Wildcards) -> str:
        keep_state = int(wildcards.atoms) == self.settings["starts"]["atoms"]
        schedule = self.pick("first_round_sweeps", "sweeps")
        return self._sampling(wildcards, "fit:fit", keep_state=keep_state, **schedule)

    def trace(self, wildcards: Wildcards) -> str:
        start = start_label(wildcards.start, [CONTROL, *self.settings["approximations"]])
        sweeps = self.settings["starts"]["sweeps"]
        return self._sampling(wildcards, "fit:trace", "trace", start=start, sweeps=sweeps)

    def fit_cost(self, wildcards: Wildcards) -> Cost:
        pixels, atoms = self.settings["side"] ** 2, int(wildcards.atoms)
        sweeps = 64 + max(self.settings["sweeps"], self.settings["starts"]["sweeps"])
        trials = len(trials_of(wildcards))
        held = pixels * (1000 + 4 * atoms * (3 + 3 * trials)) / 2**20
        return Cost(500 + held, 10 + trials * sweeps * pixels * (20 + atoms) * 5e-9)

    def _cell(self, cell: str, trials: int | None = None) -> list[str]:
        trials = trials or self.settings["trials"]
        return self.trial_files(cell, trials, self.settings["trials_per_job"])

    def _fits(self, grid: list[tuple[str, int]]) -> list[str]:
        cells = product(self.settings["images"], grid)
        return [f for i, (a, k) in cells for f in self._cell(f"{slug(i)}/{slug(a)}/K{k}")]

    def warm_starts(self, wildcards: Wildcards) -> list[str]:
        if wildcards.start == "cold":
            return []
        cell = f"{wildcards.image}/{wildcards.start.removeprefix('from-')}/K{wildcards.atoms}"
        return covering(
            self._cell(cell, max(self.settings["trials"], int(wildcards.last))), wildcards
        )

    def pictures(self) -> list[str]:
        return [self.data(f"{slug(image)}.npz") for image in self.settings["images"]]

    def tabulate_inputs(self, wildcards: Wildcards) -> dict[str, list[str]]:
        starts = start_cells(self.settings["approximations"], self.settings["starts"]["atoms"])
        starts += self.control_starts()
        cells = [f"{slug(image)}/{start}" for image in self.settings["images"] for start in starts]
        return {
            "pictures": self.pictures(),
            "fits": self._fits(self.grid_cells()),
            "runs": [file for cell in cells for file in self._cell(cell)],
        }

    def tabulate(self, wildcards: Wildcards) -> str:
        return self.step("tabulate:tabulate", **self.pick("trials"))

    def plot_inputs(self, wildcards: Wildcards) -> dict[str, list[str]]:
        fits = self._fits(
            [(n, self.settings["starts"]["atoms"]) for n in self.settings["approximations"]]
        )
        return {"prepared": self.pictures(), "fits": [f for f in fits if "/trials-1-" in f]}

    def section(self, files: list[str]) -> dict[str, Any]:
        """A report gets passed on, and the SIPI pictures may not be."""
        if not SIPI.keys() & set(self.settings["images"]):
            return super().section(files)
        private = {self.figure_outputs[name][0] for name in ("pictures", "dictionary")}
        note = (
            " The SIPI pictures may not be redistributed, so the figures made from them stay out "
            "of this page. A run writes them to figures/."
        )
        shown = super().section([file for file in files if file not in private])
        return shown | {"summary": self.summary + note}

    def claim_settings(self) -> dict[str, bool]:
        return {"as_in_paper": (self.settings["side"], self.settings["noise"]) == (256, 15)}
