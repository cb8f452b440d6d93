"""Seeds that follow from names, never from job order or thread count."""

import hashlib
import json

import numpy as np


def derive_seed(seed: int, *name: str | int | float) -> int:
    """A 63-bit seed for the thing called `name` under a parent seed."""
    digest = hashlib.sha256(json.dumps([int(seed), *map(str, name)]).encode()).digest()
    return int.from_bytes(digest[:8], "big") >> 1


def generator(seed: int, *name: str | int | float) -> np.random.Generator:
    """The random generator of the thing called `name`."""
    return np.random.default_rng(derive_seed(seed, *name))
