"""The part of a grid of templates that is wanted."""

from typing import NamedTuple

import numpy as np

from sfh_lib.arrays import Floats, Ints
from sfh_lib.runtime import kernel, thread_map

POOLED, DROPPED = -1, -2


class Digest(NamedTuple):
    """Which mixes of single and binary stars to keep, and in which bins.

    Attributes
    ----------
    mixes : (mix, 2)
        The weights of the two.
    bins : (kept,)
        Rising flat indices.
    pooled
        Others, whose sum follows those as one more bin; or None for no such bin.
    """

    mixes: Floats
    bins: Ints
    pooled: Ints | None = None

    @property
    def size(self) -> int:
        return self.bins.size + (self.pooled is not None)

    def places(self, count: int) -> Ints:
        """(count,): where each bin of the diagram goes, or `POOLED` or `DROPPED`."""
        places = np.full(count, DROPPED)
        places[self.bins] = np.arange(self.bins.size)
        if self.pooled is not None:
            places[self.pooled] = POOLED
        return places

    def image(self, values: Floats) -> Floats:
        """(bin,): what is kept of one image on (magnitude, color)."""
        flat = values.ravel().astype(float)
        return flat[self.bins] if self.pooled is None else np.append(flat[self.bins], flat[self.pooled].sum())

    def of(self, single: Floats, binary: Floats) -> Floats:
        """(mix, log_age, mh, bin), from whole float32 templates on (log_age, mh, magnitude, color)."""
        ages, nodes = single.shape[:2]
        singles, binaries = (part.reshape(ages, nodes, -1) for part in (single, binary))
        out = np.empty((len(self.mixes), ages, nodes, self.size), np.float32)
        pooled = (self.places(singles.shape[2]) == POOLED).astype(np.float32)

        def keep(age: int) -> None:
            for (alone, paired), own in zip(self.mixes.astype(np.float32), out, strict=True):
                _keep(singles[age], binaries[age], alone, paired, self.bins, pooled, own[age])

        thread_map(keep, range(ages))
        return out


@kernel
def _keep(
    singles: Floats, binaries: Floats, alone: float, paired: float, bins: Ints, pooled: Floats, out: Floats
) -> None:
    mixed = np.empty(singles.shape[1], np.float32)
    for template in range(len(out)):
        single, binary, kept, total = singles[template], binaries[template], out[template], np.float32(0)
        for place in range(mixed.size):
            stars = alone * single[place] + paired * binary[place]
            mixed[place] = stars
            total += pooled[place] * stars
        kept[-1] = total  # overwritten if there is no pooled bin
        for index in range(bins.size):
            kept[index] = mixed[np.uint64(bins[index])]
