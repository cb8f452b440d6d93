"""Exponentials, logarithms and random draws for 32 lanes at once, to float32 accuracy."""

import math

import numpy as np
from numba import njit
from numpy.typing import NDArray

from aifa.numerics import lanes
from aifa.numerics.lanes import WIDTH, LanesType, fma

_LOG_2 = math.log(2)
# log 2 in two parts, so that a multiple of the first is exact in float32.
_LOG_2_HIGH = 355 / 512
_LOG_2_LOW = _LOG_2 - _LOG_2_HIGH


@njit(forceinline=True)
def exp(x: LanesType) -> LanesType:
    """exp(x) for x ≤ 87. Arguments below −87 count as −87, which keeps clear of subnormals."""
    x = lanes.maximum(x, -87.0)
    power = lanes.floor(fma(x, 1 / _LOG_2, 0.5))
    rest = fma(power, -_LOG_2_LOW, fma(power, -_LOG_2_HIGH, x))
    series = fma(fma(fma(rest, 1 / 720, 1 / 120), rest, 1 / 24), rest, 1 / 6)
    series = fma(fma(fma(series, rest, 0.5), rest, 1.0), rest, 1.0)
    return series * lanes.bits_as_floats((lanes.to_words(power) + 127) << 23)


@njit(forceinline=True)
def log(x: LanesType) -> LanesType:
    """log(x) for positive normal x."""
    # Shifting the bits puts the mantissa in [√½, √2), where the series of artanh is short.
    shifted = lanes.bits_as_words(x) + (0x3F800000 - 0x3F3504F3)
    power = lanes.to_floats(shifted >> 23) - 127.0
    mantissa = lanes.bits_as_floats((shifted & 0x7FFFFF) + 0x3F3504F3)
    ratio = (mantissa - 1.0) / (mantissa + 1.0)
    square = ratio * ratio
    series = fma(fma(fma(square, 2 / 7, 2 / 5), square, 2 / 3), square, 2.0)
    return fma(power, _LOG_2, ratio * series)


@njit(forceinline=True)
def split_mix(seed: int, position: int) -> np.uint64:
    """The 64 random bits at a position of the SplitMix64 stream."""
    mixed = np.uint64(seed) + np.uint64(position) * np.uint64(0x9E3779B97F4A7C15)
    mixed = (mixed ^ (mixed >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    mixed = (mixed ^ (mixed >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return mixed ^ (mixed >> np.uint64(31))


@njit
def seed_generators(rng_state: NDArray[np.uint32], seed: int, block: int) -> None:
    """Fill the 4×32 words of 32 xoshiro128+ generators from SplitMix64."""
    for word in range(2 * WIDTH):
        mixed = split_mix(seed, block * 2 * WIDTH + word + 1)
        rng_state[word] = np.uint32(mixed & np.uint64(0xFFFFFFFF))
        rng_state[2 * WIDTH + word] = np.uint32(mixed >> np.uint64(32))


@njit(forceinline=True)
def uniform(rng_state: NDArray[np.uint32]) -> LanesType:
    """Uniform draws on (0, 1], with a resolution of 2⁻³¹ near 0."""
    a, b = lanes.load(rng_state, 0), lanes.load(rng_state, WIDTH)
    c, d = lanes.load(rng_state, 2 * WIDTH), lanes.load(rng_state, 3 * WIDTH)
    drawn = a + d
    c = c ^ a
    d = d ^ b
    lanes.store(rng_state, 0, a ^ d)
    lanes.store(rng_state, WIDTH, b ^ c)
    lanes.store(rng_state, 2 * WIDTH, c ^ (b << 9))
    lanes.store(rng_state, 3 * WIDTH, (d << 11) | (d >> 21))
    return fma(lanes.to_floats(drawn >> 1), 2.0**-31, 2.0**-32)


@njit(forceinline=True)
def normal(rng_state: NDArray[np.uint32]) -> LanesType:
    """Standard normal draws by Box–Muller, with the sine of an angle in [−π/2, π/2]."""
    radius = lanes.sqrt(log(uniform(rng_state)) * -2.0)
    angle = fma(uniform(rng_state), math.pi, -math.pi / 2)
    square = angle * angle
    series = fma(fma(square, -1 / 39916800, 1 / 362880), square, -1 / 5040)
    series = fma(fma(fma(series, square, 1 / 120), square, -1 / 6), square, 1.0)
    return radius * angle * series


@njit(forceinline=True)
def exp_ceiling(x: LanesType) -> LanesType:
    """Between exp(x) and 1.07·exp(x), for |x| ≤ 87: the chords between powers of two."""
    return lanes.bits_as_floats(lanes.to_words(fma(x, 2**23 / _LOG_2, 127.001 * 2**23)))
