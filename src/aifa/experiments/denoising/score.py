"""The score of every denoiser, and the baseline."""

import numpy as np
from numpy.typing import NDArray


def psnr(first: NDArray, second: NDArray) -> float:
    """In dB, for pixels in [0, 1]."""
    return float(-10 * np.log10(np.mean((first.astype(float) - second) ** 2)))


def non_local_means(noisy: NDArray, noise: float) -> NDArray:
    """Told the true noise level, with the settings of scikit-image's own example."""
    from skimage.restoration import denoise_nl_means

    sigma = noise / 255
    return denoise_nl_means(noisy, patch_size=5, patch_distance=6, h=0.6 * sigma, sigma=sigma)


# The paper stops its chains at the third of these.
_SCORED_SWEEPS = (10, 40, 150, 400, 1000, 2500, 6000, 15000)


def scored_sweeps(sweeps: int) -> list[int]:
    return [*(number for number in _SCORED_SWEEPS if number < sweeps), sweeps]
