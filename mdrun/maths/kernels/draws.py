"""Random numbers as a function of their position, so that no chunking or batching changes them."""

import numpy as np

from mdrun.maths.kernels.stage import helper

_STREAMS = ("instance", "start", "losses", "rows", "arms", "method", "noise")


def generator(seed: int, stream: str, *position: int) -> np.random.Generator:
    """A generator for one purpose, independent of the same seed's other purposes."""
    return np.random.default_rng([seed, _STREAMS.index(stream), *position])


def stream_key(seed: int, stream: str) -> int:
    return int(generator(seed, stream).integers(2**63))


@helper
def uniform(key: int, position: int) -> float:
    """Output number `position` of the SplitMix64 generator, in [0, 1)."""
    bits = np.uint64(key) + np.uint64(position) * np.uint64(0x9E3779B97F4A7C15)
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    bits ^= bits >> np.uint64(31)
    return float(np.int64(bits >> np.uint64(11))) * 2.0**-53
