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
