"""The paper's denoiser: a Gibbs chain over all patches, whose pictures are averaged."""

from collections.abc import Mapping
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from aifa.approximations.protocols import SupportsGibbsUpdate
from aifa.inference.dictionary import gibbs
from aifa.inference.dictionary.state import Single, State
from aifa.numerics.patches import extract_patches, introduction_rounds, spread
from aifa.numerics.seeds import generator

NEWEST_WEIGHT = 0.15


class Chain:
    """Each sweep's random numbers follow from the seed and the sweep's number alone."""

    def __init__(
        self, noisy: Single, prior: SupportsGibbsUpdate, seed: int, device: str | None = None
    ) -> None:
        self._prior, self._seed, self._shape = prior, seed, noisy.shape
        self._corners, self._round_ends, self._sources = introduction_rounds(noisy)
        patches = extract_patches(noisy, self._corners)
        self._coder = gibbs.make_coder(patches, prior.atoms, device)
        self._cover = spread(1.0, self._corners, noisy.shape)
        self.state = gibbs.cold_state(generator(seed, "start"), prior.atoms, patches.shape[1])
        self.output: Single | None = None

    def _step(self, patches: int, *name: str | int) -> None:
        rng = generator(self._seed, *name)
        self.state = gibbs.step(rng, self.state, self._coder, patches, self._prior)

    def introduce_patches(self, first_round_sweeps: int) -> None:
        """Zhou et al.'s gradual start. New patches copy the code of a patch one pixel away."""
        ends = self._round_ends
        for sweep in range(first_round_sweeps):
            self._step(ends[0], "first round", sweep)
        for start, end in pairwise(ends):
            self._coder.copy_codes(self._sources[start:end], start)
            self._step(end, "round", int(end))

    def sweep(self, number: int) -> Single:
        """One sweep over all patches. Returns the running average of the pictures."""
        self._step(len(self._corners), "sweep", number)
        canvas = np.zeros(self._shape, np.float32)
        self._coder.add_patches(self.state.dictionary, self._corners, canvas)
        canvas /= self._cover
        if self.output is not None:
            canvas = self.output + np.float32(NEWEST_WEIGHT) * (canvas - self.output)
        self.output = canvas
        return canvas

    def codes(self) -> Single:
        return self._coder.codes()

    def snapshot(self) -> dict[str, NDArray]:
        fields = {name: np.asarray(value) for name, value in self.state._asdict().items()}
        return {**fields, "codes": self.codes(), "output": np.asarray(self.output)}

    def restore(self, snapshot: Mapping[str, NDArray], largest_first: bool = False) -> None:
        """Continue from a snapshot. An ordered prior needs another prior's atoms sorted."""
        log_sizes = snapshot["log_sizes"]
        order = np.argsort(-log_sizes, kind="stable") if largest_first else slice(None)
        precisions = float(snapshot["weight_precision"]), float(snapshot["noise_precision"])
        self.state = State(snapshot["dictionary"][order], log_sizes[order], *precisions)
        self._coder.set_codes(0, snapshot["codes"][:, order])
        self.output = snapshot["output"]
