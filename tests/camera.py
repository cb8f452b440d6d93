"""A small camera: a Bayer sensor with photon noise, demosaicing, smoothing, sharpening and JPEG."""

import io

import numpy as np
from PIL import Image
from scipy import ndimage

_BILINEAR = np.outer([1, 2, 1], [1, 2, 1])


def _develop(mosaic, smoothing, sharpening):
    filters = np.array([[0, 1], [1, 2]])[tuple(np.indices(mosaic.shape) % 2)]

    def interpolate(values, colour):
        sites = (filters == colour).astype(float)
        near = ndimage.convolve(values * sites, _BILINEAR) / ndimage.convolve(sites, _BILINEAR)
        return np.where(sites, values, near)

    green = interpolate(mosaic, 1)
    red, blue = (green + interpolate(mosaic - green, colour) for colour in (0, 2))
    shown = 255 * (np.dstack([red, green, blue]).clip(0, 1) + 0.01) ** (1 / 2.2) - 31
    grey = shown.mean(axis=2, keepdims=True)
    colour = ndimage.gaussian_filter(shown - grey, (2 * smoothing, 2 * smoothing, 0))
    grey = ndimage.gaussian_filter(grey, (smoothing, smoothing, 0))
    grey += sharpening * (grey - ndimage.gaussian_filter(grey, (1.5, 1.5, 0)))
    return (1.13 * (grey + colour)).round().clip(0, 255).astype("u1")


def photograph(rng, scene, photons, smoothing=0.6, sharpening=0.5, quality=92):
    """The JPEG of an 8-bit RGB scene, and what the camera would show without noise or JPEG."""
    light = (0.1 + 0.85 * scene / 255) ** 2.2
    rows, columns = np.indices(light.shape[:2])
    mosaic = light[rows, columns, rows % 2 + columns % 2]
    noisy = rng.normal(mosaic, np.sqrt((mosaic + 0.01) / photons))
    file = io.BytesIO()
    Image.fromarray(_develop(noisy, smoothing, sharpening)).save(file, "JPEG", quality=quality)
    return np.asarray(Image.open(file)), _develop(mosaic, smoothing, sharpening)
