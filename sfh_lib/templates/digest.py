"""The part of a grid of templates that a fit reads."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from sfh_lib.arrays import Floats, Ints
from sfh_lib.runtime import kernel, thread_map


class Digest(NamedTuple):
    """Which mixes of single and binary stars to keep, and in which bins.

    Attributes
    ----------
    mixes : (mix, 2)
        The weights of the two.
    bins : (kept,)
        Flat indices.
    pooled : (pool, bin), float32
        Weights on all the bins. Each sum under them follows those that are kept, as one more bin.
    """

    mixes: Floats
    bins: Ints
    pooled: Floats

    def blank(self, ages: int, nodes: int) -> Floats:
        """Zeros on (mix, log_age, mh, bin)."""
        return np.zeros((len(self.mixes), ages, nodes, self.bins.size + len(self.pooled)), np.float32)

    def add(self, parts: Floats | Sequence[Floats], out: Floats) -> None:
        """Add what is kept of some templates to `out`, which is (mix, template, bin).

        `parts` is the singles and the binaries, each (template, bin); or the only mix, if that is made already.
        """
        for (alone, paired), own in zip(self.mixes if len(parts) == 2 else [(1, 0)], out, strict=True):
            _add_mix(parts[0], parts[-1], np.float32(alone), np.float32(paired), self.bins, self.pooled, own)

    def of(self, single: Floats, binary: Floats) -> Floats:
        """(mix, log_age, mh, bin), from whole grids on (log_age, mh, magnitude, color)."""
        ages, nodes = single.shape[:2]
        out, parts = self.blank(ages, nodes), [part.reshape(ages, nodes, -1) for part in (single, binary)]
        thread_map(lambda age: self.add([part[age] for part in parts], out[:, age]), range(ages))
        return out


@kernel
def _add_mix(
    singles: Floats, binaries: Floats, alone: float, paired: float, bins: Ints, pooled: Floats, out: Floats
) -> None:
    scratch = np.empty(singles.shape[1], np.float32)
    for template in range(len(out)):
        single, binary, kept = singles[template], binaries[template], out[template]
        mixed = single
        if alone != 1 or paired:
            mixed = scratch
            for place in range(mixed.size):
                mixed[place] = alone * single[place] + paired * binary[place]
        for index in range(bins.size):
            kept[index] += mixed[np.uint64(bins[index])]
        for pool in range(len(pooled)):
            total, weights = np.float32(0), pooled[pool]
            for place in range(mixed.size):
                total += weights[place] * mixed[place]
            kept[bins.size + pool] += total
