"""Noise that grows with brightness, as in photon counts and speckle, made equally strong.

The variance v(x) is measured as a quadratic in the brightness x. The transform has the slope
1 / √(v + 3/8 · v′²), which for Poisson counts is Anscombe's 2√(x + 3/8).
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import integrate, optimize

from aifa.models.denoising import noise_checks, pixels

_GROUPS, _FEWEST, _PLENTY, _NODES = 10, 30, 400, 2000
# The deviation's least rise from dark to bright (if black is clipped), and its largest misfit.
_LEAST_GROWTH, _MOST_MISFIT = (1.4, 2.5), 0.25
_WHITE = 1.25  # the most that middle frequencies may exceed the highest ones


class Stabiliser(NamedTuple):
    """A rising function, by its nodes. It keeps the noise's root mean square."""

    stored: NDArray
    even: NDArray
    deviation: float

    def apply(self, plane: NDArray) -> NDArray:
        return np.interp(plane, self.stored, self.even)

    def undo(self, denoised: NDArray, plane: NDArray, noisy: pixels.Mask) -> NDArray:
        """The plain inverse of a mean is too dark, so each range of values gets its sum back."""
        inverse = np.interp(denoised, self.even, self.stored)
        found, lost = denoised[noisy], plane[noisy] - inverse[noisy]
        # Narrower ranges would sort the pixels by what is left of their noise.
        ranges = ((found - found.min()) / max(2 * self.deviation, np.ptp(found) / 12)).astype(int)
        counts = np.bincount(ranges)
        full = counts >= min(_PLENTY, counts.max())
        places, losses = (np.bincount(ranges, of)[full] / counts[full] for of in (found, lost))
        return np.maximum(inverse + np.interp(denoised, places, losses), self.stored[0])


def _by_brightness(patches: noise_checks.Patches) -> NDArray:
    """Each group's brightness, noise level and size. Edges and texture rule a group out."""
    means, rows = patches.pixels.mean(axis=(1, 2)), []
    roots = np.sqrt(means - means.min())
    groups = np.digitize(roots, np.linspace(0, roots.max(), _GROUPS + 1)[1:-1])
    for members in (groups == n for n in np.flatnonzero(np.bincount(groups) >= _FEWEST)):
        fine, coarse = (noise_checks.level(band[members]) for band in patches[2:])
        if coarse < _WHITE * fine:
            # Chosen by other frequencies than those measured, so that the level is not too low.
            quiet = members & (patches.coarse <= np.quantile(patches.coarse[members], 0.4))
            rows.append((np.median(means[quiet]), np.median(patches.fine[quiet]), members.sum()))
    return np.reshape(rows, (-1, 3)).T


def measure(plane: NDArray, missing: pixels.Mask, constant: pixels.Mask) -> Stabiliser | None:
    """None unless the noise is white, and plainly grows with brightness."""
    known = plane[~missing]
    if not known.size or not (span := float(known.max()) - (low := float(known.min()))):
        return None
    # Few photons leave runs of black, but other constant or clipped pixels have no noise.
    usable = pixels.patches_without(missing | (plane == known.max()) | (constant & (plane != low)))
    usable &= ~pixels.patches_without(plane != low)
    if usable.sum() < 2 * _PLENTY:
        return None
    values = ((np.where(missing, known[0], plane) - np.float64(low)) / span).astype(np.float32)
    patches = noise_checks.sample_patches(values, usable)
    means, levels, sizes = _by_brightness(patches)
    if len(means) < 2 or 3 * sizes.sum() < len(patches.fine):
        return None
    weights = np.minimum(sizes, _PLENTY)
    powers = np.vander(means - means[0], 3, increasing=True)
    scale = np.sqrt(weights) / levels**2
    variance = np.polynomial.Polynomial(optimize.nnls(powers * scale[:, None], weights**0.5)[0])
    fitted = np.sqrt(variance(means - means[0]))
    misfit = np.sqrt(np.average((fitted / levels - 1) ** 2, weights=weights))
    # Even noise that is clipped at black also grows, but unlike counts it has values just above.
    step = float(known[known > low].min()) - low
    clipped = np.mean(known == low) > 0.01 and step < 0.3 * span * fitted[0]
    if fitted[-1] < _LEAST_GROWTH[int(clipped)] * fitted[0] or misfit > _MOST_MISFIT:
        return None
    nodes = np.linspace(0, 1, _NODES) ** 2
    # Below the darkest group the variance falls along a line.
    above, below = np.maximum(nodes - means[0], 0), np.minimum(nodes - means[0], 0)
    slope = variance.deriv()(above)
    spread = np.sqrt(np.maximum(variance(above) + slope * below, 0) + 3 / 8 * slope**2)
    deviation = span * float(np.sqrt(np.average(fitted**2, weights=sizes)))
    even = integrate.cumulative_trapezoid(1 / spread, nodes, initial=0)
    return Stabiliser(low + span * nodes, deviation * even, deviation)
