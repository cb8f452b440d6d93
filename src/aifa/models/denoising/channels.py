"""A picture's channels: which pixels of each carry noise, and which are denoised together."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from aifa.models.denoising import noise_checks, pixels, scales, stabiliser
from aifa.models.denoising.scales import MeasuredNoise
from aifa.models.denoising.stabiliser import Stabiliser
from aifa.numerics.patches import SIDE


class Channels(NamedTuple):
    """Some of the picture's channels. The arrays are height × width × those."""

    numbers: list[int]
    stabilisers: list[Stabiliser | None]
    stored: NDArray
    samples: NDArray  # the stored values, stabilised where they need it
    missing: pixels.Mask
    constant: pixels.Mask

    def only(self, places: list[int]) -> "Channels":
        if len(places) == len(self.numbers):
            return self
        numbers, stabilisers = (
            [self.numbers[n] for n in places],
            [self.stabilisers[n] for n in places],
        )
        stored, missing, constant = (a[:, :, places] for a in (self.stored, *self[-2:]))
        samples = self.samples[:, :, places] if any(stabilisers) else stored
        return Channels(numbers, stabilisers, stored, samples, missing, constant)

    def learnable(self) -> pixels.Sample:
        return pixels.learnable(self.samples, self.missing, self.constant)

    def measured_noise(self) -> MeasuredNoise | None:
        """In the units of `as_floats`. Pictures above 8 bits seldom fill their type's range."""
        (values, _, unit), sample = self.as_floats(), self.learnable()
        if deviations := [found.deviation / unit for found in self.stabilisers if found]:
            # Few photons vary less than the transform assumes, and would teach a lower level.
            return MeasuredNoise(*[float(np.mean(deviations))] * 2)
        span = 1.0 if self.samples.itemsize == 1 else float(np.ptp(values))
        if sample.holed:
            return None
        corners = sample.usable & sample.varying
        found = scales.correlated_noise(values, corners, span)
        return found or scales.noise_under_grain(values, corners)

    def as_floats(self) -> tuple[NDArray[np.float32], float, float]:
        """With the missing pixels filled in; and the offset and the unit that undo it."""
        missing, samples = self.missing, self.samples
        offset, unit = 0.0, 1.0
        if samples.dtype.kind != "f" and samples.itemsize <= 2:
            unit = float(np.iinfo(samples.dtype).max)
        else:
            known = samples[~missing]
            low, span = float(known.min()), float(known.max()) - float(known.min())
            # Single precision would lose a faint signal on a large offset, or overflow in squares.
            if span and (abs(low) > 10 * span or not 1e-10 < span < 1e10):
                samples, offset, unit = np.where(missing, low, samples) - np.float64(low), low, span
        with np.errstate(over="ignore", invalid="ignore"):  # in missing pixels
            values = samples.astype(np.float32, order="C")
            values /= unit
        for channel in np.flatnonzero(missing.any(axis=(0, 1))):
            pixels.fill(values[:, :, channel], missing[:, :, channel])
        return values, offset, unit


def distinct_channels(
    samples: NDArray, no_data: float | None, masked: pixels.Mask | None, stabilise: bool
) -> tuple[Channels, list[int]]:
    """The channels that are no copy of an earlier one, and for each channel its original."""
    planes = np.moveaxis(samples, 2, 0)
    original = [
        next(m for m in range(n + 1) if m == n or np.array_equal(planes[m], plane, equal_nan=True))
        for n, plane in enumerate(planes)
    ]
    numbers = sorted(set(original))
    missing = np.dstack([pixels.no_data(planes[n], no_data) for n in numbers])
    if masked is not None:
        missing |= masked[:, :, numbers]
    constant = np.dstack([pixels.constant_regions(planes[n]) for n in numbers])
    stored = samples if len(numbers) == len(planes) else samples[:, :, numbers]
    evened, stabilisers = stored, []
    for place, number in enumerate(numbers):
        plane, absent, known = planes[number], missing[:, :, place], constant[:, :, place]
        stabilisers.append(found := stabiliser.measure(plane, absent, known) if stabilise else None)
        if found:
            known &= plane != found.stored[0]
            if evened is stored:
                evened = stored.astype(np.result_type(stored.dtype, np.float32))
            plane = evened[:, :, place] = found.apply(plane)
        smooth = scales.smooth_regions(plane, absent)
        if (smooth & ~known & ~absent).sum() >= SIDE**2:
            known |= smooth
    constant &= ~missing
    return Channels(numbers, stabilisers, stored, evened, missing, constant), original


def grouped(channels: Channels, noise: float | None) -> list[Channels]:
    """Up to three channels go together, if their noise is alike: their own, or a camera's."""
    singles = [channels.only([n]) for n in range(len(channels.numbers))]
    samples = {
        n: single.learnable().usable
        for n, single in enumerate(singles)
        if not (single.missing | single.constant).all()
    }
    noisy = [n for n, usable in samples.items() if usable.any()]
    if 1 < len(noisy) <= 3 and len({not channels.stabilisers[n] for n in noisy}) == 1:
        joint = channels.only(noisy)
        usable = joint.learnable().usable
        if 4 * usable.sum() >= max(samples[n].sum() for n in noisy):
            values = joint.as_floats()[0]
            planes = [*np.moveaxis(values, 2, 0), values[:, :, 0] - values[:, :, 1]]
            *own, between = (
                noise_checks.level(noise_checks.sample_patches(p, usable).fine) for p in planes
            )
            if max(own) <= 2 * min(own) and (
                between >= 0.5 * min(own)
                or (not noise and not any(joint.stabilisers) and joint.measured_noise())
            ):
                return [joint]
    return [singles[n] for n in noisy]
