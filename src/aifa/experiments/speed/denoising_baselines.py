"""What the dictionary sampler is measured against. As a program: IN OUT SIGMA, by scikit-learn."""

import sys

import numpy as np
from numpy.typing import NDArray


class ResidualSampler:
    """The same model in float32 NumPy, atom by atom over a residual matrix.

    With `sparse`, only the rows that use an atom are rewritten, and only their weights are drawn.
    """

    def __init__(self, patches: NDArray, codes: NDArray, state: tuple, sparse: bool) -> None:
        dictionary, log_sizes, self.weight_precision, self.noise_precision = state
        self.dictionary, self.sizes = dictionary.astype(np.float32), np.exp(log_sizes)
        self.codes = np.ascontiguousarray(codes.T)
        self.residual = patches - codes @ self.dictionary
        self.rng, self.sparse = np.random.default_rng(0), sparse

    def _update(self, k: int) -> None:
        atom, old, precision = self.dictionary[k], self.codes[k], float(self.noise_precision)
        norm, size = float(atom @ atom), float(np.clip(self.sizes[k], 1e-30, 1 - 1e-9))
        variance = 1 / (float(self.weight_precision) + precision * norm)
        pull = precision * (self.residual @ atom + norm * old)
        offset = float(np.log(size / (1 - size)) + 0.5 * np.log(self.weight_precision * variance))
        odds_against = np.exp(-np.minimum(offset + 0.5 * variance * pull**2, 80))
        used = self.rng.random(len(old), np.float32) * (1 + odds_against) < 1
        rows = np.flatnonzero(used | (old != 0)) if self.sparse else slice(None)
        weights = variance * pull[rows] + variance**0.5 * self.rng.standard_normal(
            len(old[rows]), np.float32
        )
        new = weights * used[rows]
        without = self.residual[rows] + np.outer(old[rows], atom)
        atom_variance = 1 / (len(atom) + precision * float(new @ new))
        noise = atom_variance**0.5 * self.rng.standard_normal(len(atom), np.float32)
        self.dictionary[k] = atom_variance * precision * (new @ without) + noise
        self.residual[rows] = without - np.outer(new, self.dictionary[k])
        self.codes[k, rows] = new

    def sweep(self) -> None:
        atoms, patches = self.codes.shape
        for k in range(atoms):
            self._update(k)
        counts = np.count_nonzero(self.codes, axis=1)
        self.sizes = self.rng.beta(1 / atoms + counts, 1 + patches - counts)
        self.weight_precision = self.rng.gamma(
            counts.sum() / 2, 2 / np.vdot(self.codes, self.codes)
        )
        energy = np.vdot(self.residual, self.residual)
        self.noise_precision = self.rng.gamma(self.residual.size / 2, 2 / energy)


def denoise_by_pursuit(noisy: NDArray, sigma: float, atoms: int = 128) -> NDArray:
    """Dictionary learning, then orthogonal matching pursuit down to K-SVD's error of 1.15σ."""
    from sklearn.decomposition import MiniBatchDictionaryLearning
    from sklearn.feature_extraction.image import extract_patches_2d, reconstruct_from_patches_2d
    from sklearn.linear_model import orthogonal_mp_gram

    patches = extract_patches_2d(noisy.astype(float), (8, 8)).reshape(-1, 64)
    means = patches.mean(axis=1, keepdims=True)
    patches -= means
    sample = np.random.default_rng(0).permutation(patches)[:16384] / sigma
    learner = MiniBatchDictionaryLearning(atoms, alpha=4, max_iter=1, random_state=0)
    dictionary = learner.fit(sample).components_
    allowed, energies = 64 * (1.15 * sigma) ** 2, (patches**2).sum(axis=1)
    rebuilt, busy = np.zeros_like(patches), energies > allowed
    if busy.any():
        gram, projections = dictionary @ dictionary.T, dictionary @ patches[busy].T
        codes = orthogonal_mp_gram(gram, projections, tol=allowed, norms_squared=energies[busy])
        rebuilt[busy] = codes.T @ dictionary
    return reconstruct_from_patches_2d((rebuilt + means).reshape(-1, 8, 8), noisy.shape)


if __name__ == "__main__":
    import tifffile

    tifffile.imwrite(
        sys.argv[2], denoise_by_pursuit(tifffile.imread(sys.argv[1]), float(sys.argv[3]))
    )
