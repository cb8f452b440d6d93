"""`denoise`: a user's picture, whatever its type, its channels and its pixels without noise."""

import math
from dataclasses import dataclass, field, replace
from numbers import Real
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray
from PIL import Image

from aifa.approximations.protocols import SupportsGibbsUpdate
from aifa.approximations.registry import build
from aifa.exceptions import InputError
from aifa.inference.progress import Progress
from aifa.models import calls
from aifa.models.calls import PYTHON_ONLY, Result
from aifa.models.denoising import noise_checks, photo, pixels
from aifa.models.denoising.channels import Channels, distinct_channels, grouped
from aifa.models.denoising.scales import MeasuredNoise
from aifa.notices import notices
from aifa.numerics.patches import SIDE
from aifa.numerics.seeds import generator
from aifa.processes.families import BetaProcess
from aifa.processes.ranges import check_count
from aifa.readers.images.picture import MOST_BANDS, Picture, check_size
from aifa.readers.images.pillow import from_image

_IN_MEMORY = "the picture"


@dataclass(frozen=True, eq=False, repr=False)
class DenoisedPicture(Result):
    """A picture without its noise. `denoise` returns it.

    Attributes
    ----------
    picture : ndarray
        The result, in the input's shape and type. It is masked where the input was.
    noise : float
        The standard deviation of the noise, in the picture's units.
    atoms, atoms_used : int
        K, and how many of the dictionary's K elements some patch uses.

    References
    ----------
    Nguyen et al., Section 6.1.
    """

    picture: NDArray = field(metadata=PYTHON_ONLY)
    noise: float
    atoms: int
    atoms_used: int

    def _lines(self) -> list[str]:
        return [f"noise level {self.noise:.3g}, {self.atoms_used} of {self.atoms} atoms used"]


class Method(NamedTuple):
    prior: SupportsGibbsUpdate
    seed: int
    noise: float | None  # in the samples' units
    plain: bool


def _as_samples(values: NDArray, group: Channels, picture: Picture) -> NDArray:
    dtype = group.stored.dtype
    if dtype.kind != "f":
        # The largest 64-bit numbers have no float of their own.
        top = picture.white if dtype.itemsize < 8 else np.nextafter(picture.white, 0)
        values = values.round(out=values).clip(np.iinfo(dtype).min, top, out=values)
    samples, kept = values.astype(dtype), group.missing | group.constant
    if picture.no_data is not None and dtype.kind != "f":
        kept |= samples == picture.no_data  # data must not turn into none
    np.copyto(samples, group.stored, where=kept)
    return samples


def _against_given(noise: float, unit: float, plane: NDArray, sample: pixels.Sample) -> str | None:
    patches = noise_checks.sample_patches(plane, sample.usable)
    seen, coarse = (unit * noise_checks.level(band) for band in (patches.fine, patches.coarse))
    # The finest detail does not show how strong correlated noise is.
    if seen / 2 <= noise <= 2 * (coarse if coarse > 2 * seen else seen):
        return None
    return f"the noise level was given as {noise:g}, but its finest detail suggests {seen:.3g}"


def _what_is_removed(group: Channels, measured: MeasuredNoise, unit: float) -> str:
    if any(group.stabilisers):
        return "the noise grows with brightness, and is made even before it is removed"
    kind = (
        "its fine grain is taken for the scene, and only the noise under it is"
        if measured.level == measured.deviation
        else "the noise is correlated between neighbouring pixels, as in a camera's JPEG, and is"
    )
    level = f"{measured.level * unit:.3g}"
    return f"{kind} removed as white noise of level {level} (--noise gives another)"


def _denoise_group(
    group: Channels,
    measured: MeasuredNoise | None,
    picture: Picture,
    method: Method,
    progress: Progress,
) -> tuple[photo.Denoised, str | None]:
    """Also gives what is wrong with the noise."""
    (values, offset, unit), sample = group.as_floats(), group.learnable()
    plane, (prior, seed, noise, plain) = values[:, :, values.shape[2] // 2], method
    if noise and not 1e-6 <= noise / unit / np.ptp(values) <= 1:
        span = f"{np.ptp(values) * unit:.3g}"
        raise InputError(
            f"a noise level of {noise:g} is not in the units of values that span {span}"
        )
    objection = (
        None if sample.holed or measured else noise_checks.objection(plane, sample, bool(noise))
    )
    assumed = noise and noise / unit
    if measured:
        objection, assumed = _what_is_removed(group, measured, unit), measured.level
    elif noise and not sample.holed:
        objection = _against_given(noise, unit, plane, sample) or objection
    if sample.holed:
        patches = noise_checks.sample_patches(plane, sample.usable)
        # Smooth fillings in the patches that are learned from would lower the noise level.
        level = noise_checks.level(patches.fine) / math.sqrt(1 - min(group.missing.mean(), 0.5))
        values[group.missing] += generator(seed, "holes").normal(0, level, group.missing.sum())
    found = photo.denoise(values, prior, seed, progress, sample.usable, assumed, plain)
    exact = np.result_type(group.samples.dtype, np.float32)
    restored = found.picture.astype(np.float64 if offset else exact, copy=False)
    restored *= unit
    restored += offset
    for place, used in enumerate(group.stabilisers):
        if used:
            carrying = ~(group.missing | group.constant)[:, :, place]
            restored[:, :, place] = used.undo(
                restored[:, :, place], group.stored[:, :, place], carrying
            )
    samples = _as_samples(restored, group, picture)
    deviation = measured.deviation if measured else found.noise
    return photo.Denoised(samples, deviation * unit, found.atoms_used), objection


def _note_kept(
    source: Path | str, picture: Picture, channels: Channels, groups: list[Channels]
) -> None:
    if not groups:
        notices.warning(f"{source}: no {SIDE}×{SIDE} patch carries noise, so it is kept as it is")
        return
    if idle := set(channels.numbers).difference(*(group.numbers for group in groups)):
        listed = ", ".join(str(number + 1) for number in sorted(idle))
        notices.warning(f"{source}: channel {listed} carries no noise, and is kept as it is")
    saturated = channels.missing & (channels.stored == picture.white)
    saturated &= picture.white != picture.no_data and channels.stored.dtype.kind != "f"
    kinds = {"are saturated": saturated, "hold no data": channels.missing & ~saturated}
    for kind, found in kinds.items():
        if count := int(found.any(axis=2).sum()):
            values = ", ".join(f"{v:g}" for v in np.unique(channels.stored[found])[:3])
            notices.warning(f"{source}: {count:,} pixels {kind} ({values}), and are kept")
    if fraction := max(float(group.constant.any(axis=2).mean()) for group in groups):
        amount = f"{fraction:.0%}" if fraction >= 0.01 else "under 1%"
        notices.warning(f"{source}: {amount} of it is clipped or has no noise, and is kept")


def make_method(
    approximation: str, atoms: int, seed: int, noise: float | None, plain: bool
) -> Method:
    check_count("atoms", atoms, 1, calls.MOST_ATOMS)
    check_count("seed", seed, 0)
    if noise is not None and not (isinstance(noise, Real) and 0 < noise < math.inf):
        raise InputError(f"noise must be a positive number, not {noise!r}")
    prior = build(approximation, BetaProcess(), int(atoms), needs=[SupportsGibbsUpdate])
    return Method(prior, seed, noise, plain)


def denoise_picture(
    picture: Picture,
    source: Path | str,
    method: Method,
    progress: Progress,
    masked: pixels.Mask | None = None,
) -> DenoisedPicture:
    """The result holds new `picture.samples()`."""
    channels, original = distinct_channels(
        picture.samples(), picture.no_data, masked, not method.noise
    )
    output, levels, used, objections = picture.samples().copy(), [], 0, []
    with calls.serial_blas():
        groups = grouped(channels, method.noise)
        _note_kept(source, picture, channels, groups)
        own = [None if method.noise else group.measured_noise() for group in groups]
        for group, measured in zip(groups, own, strict=True):
            # What only some channels show is more likely their texture.
            measured = measured if all(own) or any(group.stabilisers) else None
            found, objection = _denoise_group(group, measured, picture, method, progress)
            for channel, number in enumerate(original):
                if number in group.numbers:
                    output[:, :, channel] = found.picture[:, :, group.numbers.index(number)]
            levels.append(found.noise)
            objections.append(objection)
            used = max(used, found.atoms_used)
    if objection := next(filter(None, objections), None):
        notices.warning(f"{source}: {objection}")
    if len(groups) > 1:
        listed = ", ".join(f"{level:.3g}" for level in levels)
        notices.warning(f"{source}: its channels are denoised one by one, at noise levels {listed}")
    noise = math.hypot(*levels) / math.sqrt(max(len(levels), 1))
    return DenoisedPicture(output, noise, method.prior.atoms, used)


def _from_array(data: ArrayLike, alpha: bool | None) -> Picture:
    array = np.asarray(data)
    if array.ndim not in (2, 3) or array.dtype.kind not in "uif":
        raise InputError(
            f"{_IN_MEMORY}: needs an array of numbers, height × width or height × width × "
            f"channels, not {array.ndim}-D {array.dtype}"
        )
    array = np.atleast_3d(array)
    if array.shape[2] > MOST_BANDS:
        raise InputError(
            f"{_IN_MEMORY}: has the shape {array.shape}; channels go last, and a stack is "
            "denoised slice by slice"
        )
    if alpha is None and array.shape[2] == 4:
        notices.warning(f"{_IN_MEMORY}: its fourth channel is kept as alpha, unless alpha=False")
        alpha = True
    return Picture(array[:, :, :-1], array[:, :, -1:]) if alpha else Picture(array)


def denoise(
    picture: ArrayLike | Image.Image,
    *,
    atoms: int = 128,
    approximation: str = "aifa",
    seed: int = 0,
    noise: float | None = None,
    plain: bool = False,
    no_data: float | None = None,
    alpha: bool | None = None,
    progress: bool = False,
) -> DenoisedPicture:
    """Remove noise of a level that is learned, as `aifa denoise` does.

    A Gibbs sampler learns a dictionary for the picture's 8 × 8 patches under a beta–Bernoulli
    prior. Passes over groups of similar patches, which the paper lacks, then refine the result.
    Noise that is correlated between neighbouring pixels, as a camera's is, is measured across
    scales instead. Noise that grows with brightness, as in photon counts, is first made even.

    Parameters
    ----------
    picture : array or Pillow image
        Height × width, or height × width × channels, in any units. Masked and NaN pixels are kept.
    atoms : int
        K, the most elements of the dictionary, from 1 to 2,000.
    approximation : str
        The finite approximation of the beta process: a registered name, or "module:Class".
    seed : int
        Fixes the result.
    noise : float, optional
        The noise's standard deviation in the picture's units, if it is known.
    plain : bool
        Stop after the dictionary model.
    no_data : float, optional
        A value that marks pixels without data, which are kept.
    alpha : bool, optional
        Whether an array's last channel is opacity, which is kept. By default a fourth channel is.
    progress : bool
        Show progress bars on a terminal.

    Returns
    -------
    DenoisedPicture
        The picture, with the noise level and the number of atoms in use.

    References
    ----------
    Nguyen et al., Section 6.1 and Appendix K.1, after Zhou et al. (2009).

    Examples
    --------
    >>> noisy = np.random.default_rng(0).normal(100, 5, (32, 32))
    >>> result = denoise(noisy, atoms=16)
    >>> round(result.noise), bool(result.picture.std() < 2)
    (5, True)
    """
    method = make_method(approximation, atoms, seed, noise, plain)
    read = (
        from_image(_IN_MEMORY, picture)
        if isinstance(picture, Image.Image)
        else _from_array(picture, alpha)
    )
    height, width, channels = read.colour.shape
    check_size(_IN_MEMORY, width, height, channels)
    mask = np.ma.getmaskarray(picture) if np.ma.isMaskedArray(picture) else None
    found = denoise_picture(
        read._replace(no_data=no_data),
        _IN_MEMORY,
        method,
        calls.progress_bars(progress),
        None if mask is None else np.atleast_3d(mask),
    )
    output = read.with_samples(found.picture).colour
    output = output if read.alpha is None else np.dstack([output, read.alpha])
    output = output[:, :, 0] if output.shape[2] == 1 and np.asarray(picture).ndim == 2 else output
    return replace(found, picture=output if mask is None else np.ma.array(output, mask=mask.copy()))
