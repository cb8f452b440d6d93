"""The denoising experiment's grid, files and claims."""

from itertools import product
from pathlib import Path
from typing import ClassVar

import numpy as np

from aifa.approximations.protocols import SupportsGibbsUpdate
from aifa.approximations.registry import build
from aifa.audit.provenance import Call, Files, Settings
from aifa.experiments.denoising.images import SIPI, source_of
from aifa.harness.grid import (
    CONTROL,
    covering,
    slug,
    start_label,
    start_points,
    trials_of,
    unslug,
)
from aifa.harness.plan import Claim, Plan, Section, absent, download
from aifa.harness.rules import Cost, Rule, Wildcards
from aifa.processes.families import BetaProcess

FIT = ("side", "noise", "mass", "concentration", "first_round_sweeps", "sweeps")
STARTS = (*FIT, "starts.atoms", "starts.sweeps")
_GRIDS = ("images", "atoms")
_PAIR = r"denoising/(?P<image>[^/]+)/(aifa|bondesson)/"
_EACH = r"denoising/(?P<image>[^/]+)/(?P<name>aifa|bondesson)/"


class Denoising(Plan):
    name = "denoising"
    pair = ("aifa", "bondesson")
    claimed_atoms = (60,)
    paper_section = "6.1"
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
        "crops": "PSNR and atoms in use along long chains, on small and very noisy pictures.",
    }
    figures: ClassVar = {
        "pictures": "The original, the input and each approximation's output in the first trial.",
        "psnr": "PSNR against K. Bars are one standard deviation across trials.",
        "traces": "PSNR during sampling. A warm start is another approximation's final state.",
        "dictionary": "The learned atoms, largest first, each scaled to its own range.",
        "crops": "How much the prior matters as the data shrink, for a central crop and for the "
        "whole picture reduced; and the atoms in use along the chains.",
    }
    claims: ClassVar = {
        "D1": Claim(
            "AIFA and TFA denoise equally well",
            "similar PSNR at every K",
            "AIFA − TFA within {margin:g} dB at every K, per image",
            "psnr",
            FIT,
            _GRIDS,
            fits=_PAIR + r"K(?P<atoms>\d+)/",
            unit="dB, AIFA − TFA",
        ),
        "D2": Claim(
            "Both beat the noisy input",
            "input at 24.6 dB",
            "gain in dB above 0 at every K",
            "psnr",
            FIT,
            _GRIDS,
            fits=_EACH + r"K(?P<atoms>\d+)/",
            unit="dB gained",
        ),
        "D3": Claim(
            "Quality rises with K, then levels off",
            "31.0 dB at K=10, 33.9 at 60, 34.1 at 100",
            "gain in dB over the grid's first half is above 0 and above that over the second",
            "psnr",
            (*FIT, "atoms"),
            ("images",),
            fits=_EACH,
            unit="dB",
        ),
        "D4": Claim(
            "The two outputs are closer to each other than to the original",
            "about 50, 50 and 47 dB between them",
            "PSNR between them − the better PSNR to the original above 0 at every K",
            "between",
            FIT,
            _GRIDS,
            fits=_PAIR + r"K(?P<atoms>\d+)/",
            unit="dB",
        ),
        "D5": Claim(
            "Each one's mode is a good start for the other",
            "within 1%",
            "a warm trace's largest change within {margin:.1%} of its first PSNR",
            "traces",
            STARTS,
            ("images",),
            fits=_EACH + r"K\d+/from-(aifa|bondesson)/",
            unit="relative change",
        ),
        "D6": Claim(
            "Cold starts level off below warm starts",
            "about 33.5 against 34 dB",
            "final PSNR, warm − cold, above 0",
            "traces",
            STARTS,
            ("images",),
            fits=_EACH + r"K\d+/(cold|from-aifa|from-bondesson)/",
            unit="dB, warm − cold",
        ),
        "D7": Claim(
            "K=60 gives the paper's PSNRs",
            "33.81/34.03, 34.62/34.76, 30.06/30.24 dB",
            "ours − the paper's no more than {margin:g} dB below 0; SIPI images only",
            "psnr",
            FIT,
            fits=_EACH + "K60/",
            unit="dB, ours − the paper's",
            note="The paper does not name its pictures. We identified them by these same PSNRs, "
            "so agreement is weak evidence.",
        ),
    }

    def rules(self) -> list[Rule]:
        """Picture → noise → fits over K → cold and warm starts."""
        picture, numbers = self.data("{image}.npz"), (number for number, _ in SIPI.values())
        fit = "{image}/{approximation}/K{atoms}/trials-{first}-{last}"
        trace = "{image}/{approximation}/K{atoms}/{start}/trials-{first}-{last}"
        crop = "{image}/crops/{kind}/side{side}/{approximation}/trials-{first}-{last}"
        return [
            Rule(
                "denoising_download",
                outputs={"file": "data/raw/{number}.tiff"},
                choices={"number": absent("data/raw/{}.tiff", numbers)},
                call=self.download_call,
                log=self.log("download/{number}"),
                light=True,
            ),
            Rule(
                "denoising_prepare",
                inputs=lambda wildcards: {"source": source_of(self._image(wildcards))},
                outputs={"picture": picture},
                call=self.prepare,
                log=self.log("prepare/{image}"),
                light=True,
            ),
            Rule(
                "denoising_fit",
                inputs={"picture": picture},
                outputs={"fits": self.fit_file(fit)},
                call=self.fit,
                log=self.log(fit),
                cost=self.fit_cost,
                threads=self.settings["threads"],
                uses_gpu=True,
            ),
            Rule(
                "denoising_trace",
                inputs=lambda wildcards: {
                    "picture": self.data(f"{wildcards.image}.npz"),
                    "sources": self.warm_starts(wildcards),
                },
                outputs={"fits": self.fit_file(trace)},
                call=self.trace,
                log=self.log(trace),
                cost=self.fit_cost,
                threads=self.settings["threads"],
                uses_gpu=True,
            ),
            Rule(
                "denoising_crop",
                inputs={"picture": picture},
                outputs={"fits": self.fit_file(crop)},
                call=self.crop,
                log=self.log(crop),
                cost=self.crop_cost,
            ),
        ]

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

    def download_call(self, wildcards: Wildcards) -> Call:
        url = self.settings["download_url"].replace("{number}", wildcards.number)
        checksum = dict(SIPI.values())[wildcards.number]
        return download(url=url, checksum=checksum, name=wildcards.number)

    def prepare(self, wildcards: Wildcards) -> Call:
        image = self._label(self._image(wildcards))
        settings: Settings = self.pick("side", "noise") | {
            "image": image,
            "seed": self.seed(image),
        }
        return self.call("prepare:prepare", **settings)

    def _sampling(self, wildcards: Wildcards, function: str, *name: str, **more: object) -> Call:
        approximation = self.approximation(wildcards)
        image, atoms = self._label(self._image(wildcards)), int(wildcards.atoms)
        settings = self.pick("mass", "concentration") | self.trial_seeds(
            wildcards, image, atoms, *name
        )
        settings |= {"approximation": approximation, "atoms": atoms, "device": self.torch_device}
        return self.call(function, [approximation], **settings, **more)

    def fit(self, wildcards: Wildcards) -> Call:
        keep_state = int(wildcards.atoms) == self.settings["starts"]["atoms"]
        schedule = self.pick("first_round_sweeps", "sweeps")
        return self._sampling(wildcards, "fit:fit", keep_state=keep_state, **schedule)

    def trace(self, wildcards: Wildcards) -> Call:
        start = start_label(wildcards.start, [CONTROL, *self.settings["approximations"]])
        sweeps = self.settings["starts"]["sweeps"]
        return self._sampling(wildcards, "fit:trace", "trace", start=start, sweeps=sweeps)

    def fit_cost(self, wildcards: Wildcards) -> Cost:
        pixels, atoms = self.settings["side"] ** 2, int(wildcards.atoms)
        sweeps = 64 + max(self.settings["sweeps"], self.settings["starts"]["sweeps"])
        trials = len(trials_of(wildcards))
        held = pixels * (1000 + 4 * atoms * (3 + 3 * trials)) / 2**20
        seconds = 3 + trials * sweeps * pixels * (20 + atoms) * 5e-9
        keeps_state = atoms == self.settings["starts"]["atoms"]
        stored = 0 if "start" in wildcards else pixels * (4 + keeps_state * atoms / 2) / 1e6
        return Cost(500 + held, seconds, trials * stored)

    def crop(self, wildcards: Wildcards) -> Call:
        name, side = self.approximation(wildcards), int(wildcards.side)
        settings = self.pick("mass", "concentration", "first_round_sweeps")
        settings |= {key: self.settings["crops"][key] for key in ("noise", "sweeps")}
        settings |= self.trial_seeds(wildcards, "crop", side) | {"kind": wildcards.kind}
        atoms = self.settings["starts"]["atoms"]
        return self.call(
            "crops:fit", [name], approximation=name, atoms=atoms, side=side, **settings
        )

    def crop_cost(self, wildcards: Wildcards) -> Cost:
        sweeps = len(trials_of(wildcards)) * (300 + self.settings["crops"]["sweeps"])
        work = int(wildcards.side) ** 2 * (20 + self.settings["starts"]["atoms"])
        return Cost(550, 3 + sweeps * (1e-3 + work * 5e-9))

    def _crops(self) -> list[str]:
        """Of the first picture. A crop cannot be larger than it."""
        sides = sorted(
            {min(side, self.settings["side"]) for side in self.settings["crops"]["sides"]}
        )
        names = dict.fromkeys(name for name, _ in self.grid_points())
        image = slug(self.settings["images"][0])
        points = (
            f"{image}/crops/{kind}/side{side}/{slug(name)}"
            for kind, side, name in product(("centre", "whole"), sides, names)
        )
        return [file for point in points for file in self._files(point)]

    def _files(self, point: str, trials: int | None = None) -> list[str]:
        trials = trials or self.settings["trials"]
        return self.trial_files(point, trials, self.settings["trials_per_job"])

    def _fits(self, grid: list[tuple[str, int]]) -> list[str]:
        points = product(self.settings["images"], grid)
        return [f for i, (a, k) in points for f in self._files(f"{slug(i)}/{slug(a)}/K{k}")]

    def warm_starts(self, wildcards: Wildcards) -> list[str]:
        if wildcards.start == "cold":
            return []
        point = f"{wildcards.image}/{wildcards.start.removeprefix('from-')}/K{wildcards.atoms}"
        return covering(
            self._files(point, max(self.settings["trials"], int(wildcards.last))), wildcards
        )

    def pictures(self) -> list[str]:
        return [self.data(f"{slug(image)}.npz") for image in self.settings["images"]]

    def tabulate_inputs(self, wildcards: Wildcards) -> Files:
        starts = start_points(self.settings["approximations"], self.settings["starts"]["atoms"])
        starts += self.control_starts()
        points = [f"{slug(image)}/{start}" for image in self.settings["images"] for start in starts]
        return {
            "pictures": self.pictures(),
            "fits": self._fits(self.grid_points()),
            "runs": [file for point in points for file in self._files(point)],
            "crops": self._crops(),
        }

    def tabulate(self, wildcards: Wildcards) -> Call:
        return self.call("tabulate:tabulate", **self.pick("trials"))

    def plot_inputs(self, wildcards: Wildcards) -> Files:
        fits = self._fits(
            [(n, self.settings["starts"]["atoms"]) for n in self.settings["approximations"]]
        )
        return {"prepared": self.pictures(), "fits": [f for f in fits if "/trials-1-" in f]}

    def section(self) -> Section:
        """A report gets passed on, and the SIPI pictures may not be."""
        section = super().section()
        if SIPI.keys() & set(self.settings["images"]):
            private = {self.figures[name] for name in ("pictures", "dictionary")}
            section["figures"] = [pair for pair in section["figures"] if pair[1] not in private]
            section["summary"] += (
                " The SIPI pictures may not be redistributed, so the figures made from them stay "
                "out of this page. A run writes them to figures/."
            )
        return section

    def claim_settings(self) -> Settings:
        return {"as_in_paper": (self.settings["side"], self.settings["noise"]) == (256, 15)}
