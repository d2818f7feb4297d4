"""Independent random streams, so that adding one source leaves the others' draws alone."""

import hashlib
import json

import numpy as np


def random_stream(seed: int, *name: str | int) -> np.random.Generator:
    """The generator of the source with this name, such as `("fading", "ship")`."""
    digest = hashlib.sha256(json.dumps([seed, *name]).encode()).digest()
    return np.random.default_rng(int.from_bytes(digest[:16], "little"))
