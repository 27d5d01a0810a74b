"""The stars of a whole grid of templates, gathered on the lattice and ready to be seen through any response."""

import hashlib
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from sfh_lib.arrays import Floats, Ints
from sfh_lib.runtime import Monitor, n_threads, thread_map
from sfh_lib.templates.digest import Digest
from sfh_lib.templates.footprints import Footprints, draw_footprints, joined
from sfh_lib.templates.gather import Sampling, spread_systems
from sfh_lib.templates.lattice import TILE, Lattice, Sheet, Tiles, blank_sheet, nodes_of
from sfh_lib.templates.paint import Weights, paint
from sfh_lib.templates.response import Response
from sfh_lib.templates.simd import WIDTH
from sfh_lib.templates.stars import Stars, apparent_curves
from sfh_lib.templates.systems import Pairing

_GAUSSIANS_PER_TASK = 8192
_MOST_ENTRIES = 1_000_000  # of footprints, held at a time: 68 MB

Move = Callable[[Floats], tuple[Floats, Floats | None]]
"""From nodes' magnitudes as gathered, (node, filter), to those asked for and to their relative extinctions."""


@dataclass(frozen=True, eq=False)
class Block:
    """Templates of one age bin, at the metallicities `nodes`."""

    age: int
    nodes: slice
    weights: Weights


@dataclass(frozen=True, eq=False)
class Cloud:
    """Weights on a lattice, for the single and the paired stars of every template."""

    lattice: Lattice
    blocks: Sequence[Block]

    @classmethod
    def gather(
        cls,
        stars: Stars,
        lattice: Lattice,
        axes: Ints,
        monitor: Monitor,
        report: Callable[[float], None],
        known: dict[bytes, Weights],
    ) -> "Cloud":
        """Put `stars` on a lattice. `axes` are those of `Response`, and `report` takes the share that is done.

        `known` holds the weights of the last blocks on this lattice, by a digest of their isochrones, and is left with
        these. Another loss of mass on the giant branch changes only the old ones.
        """
        pairing, sheets = Pairing.of(stars.imf, stars.binaries), list[Sheet]()
        sign = 1.0 if axes[0] == axes[2] else -1.0
        tasks = [(age, node) for age in range(len(stars.ages)) for node in range(0, stars.mh.size, WIDTH)]

        def gather_block(index: int) -> Block:
            report(index / len(tasks))
            age, node = tasks[index]
            masses, magnitudes = apparent_curves(stars, age, stars.mh[node : node + WIDTH])
            ordered = np.stack([magnitudes[..., axes[0]], magnitudes[..., 1 - axes[0]]], axis=-1)
            key = hashlib.sha1(masses.tobytes() + ordered.tobytes(), usedforsecurity=False).digest()
            known[key] = weights = known.pop(key, None) or spread(masses, ordered)
            return Block(age, slice(node, node + len(masses)), weights)

        def spread(masses: Floats, ordered: Floats) -> Weights:
            try:
                sheet = sheets.pop()
            except IndexError:
                sheet = blank_sheet(lattice)
            parts: list[Tiles] = []
            for mass, own in zip(masses, ordered, strict=True):
                monitor.check()
                parts += spread_systems(mass, own, pairing, lattice, sheet, Sampling.of(len(mass)), sign)
            sheets.append(sheet)
            tiles, units, values = (np.concatenate(one) for one in zip(*parts, strict=True))
            images = np.repeat(np.arange(len(parts), dtype=np.uint8), [len(one[0]) for one in parts])
            order = np.argsort(tiles, kind="stable")
            first = np.flatnonzero(np.diff(tiles[order], prepend=-1, append=-1))
            rows = images[order], units[order], np.take(values, order, axis=0)
            return Weights(tiles[order[first[:-1]]], first, *rows)

        blocks = thread_map(gather_block, range(len(tasks)))
        for key in list(known)[: -len(tasks)]:
            known.pop(key, None)
        return cls(lattice, blocks)

    def paint(
        self,
        response: Response,
        ages: Ints,
        move: Move,
        digest: Digest,
        out: Floats,
        report: Callable[[float], None],
    ) -> None:
        """Put what `digest` keeps of some `ages` in `out`: (mix, log_age, mh, bin)."""
        blocks = [block for block in self.blocks if block.age in ages]
        used = np.zeros(self.lattice.first[-1] // TILE, bool)
        for block in blocks:
            used[block.weights.tiles] = True
        tiles = np.flatnonzero(used)
        if not tiles.size:
            out[:, ages] = 0
        size = max(_GAUSSIANS_PER_TASK // (TILE * min(response.shifts, 8)), 1)
        tasks = [tiles[start : start + size] for start in range(0, tiles.size, size)]
        places, mixes = digest.places, digest.mixes.astype(np.float32)

        def draw(tiles: Ints) -> Footprints:
            report(start / len(tasks))
            y, x, steps = nodes_of(self.lattice, tiles)
            mixtures = response.mixtures(*move(response.true_magnitudes(y, x)))
            return draw_footprints(mixtures, steps, response.y_edges, response.x_edges, places, digest)

        def paint_block(block: Block) -> None:
            report(start / len(tasks))
            for mix, images in zip(mixes, out[:, block.age, block.nodes], strict=True):
                paint(block.weights, drawn, footprints, mix, images, begun)

        waiting: list[tuple[Ints, Footprints]] = []
        per_round, begun = 4 * n_threads(), False
        for start in range(0, len(tasks), per_round):
            some = tasks[start : start + per_round]
            waiting += zip(some, thread_map(draw, some), strict=True)
            if some[-1] is tasks[-1] or sum(own.bins.size for _, own in waiting) > _MOST_ENTRIES:
                drawn, footprints = np.full(used.size, -1), joined([own for _, own in waiting])
                drawn[np.concatenate([own for own, _ in waiting])] = np.arange(footprints.first.size - 1)
                waiting.clear()
                thread_map(paint_block, blocks)
                begun = True
