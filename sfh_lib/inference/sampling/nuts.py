"""Chains of the No-U-Turn sampler: their tuning, and how long they run.

The sampler is the project's own since the libraries call back into Python for each gradient, which costs more than
the gradient and holds all chains to one core; and since they cannot tune chains together, or carry one on.
"""

from concurrent.futures import ThreadPoolExecutor, wait
from typing import Any

import numpy as np
import xarray as xr

from sfh_lib.arrays import Floats
from sfh_lib.inference._kernels.trajectories import CHANCES, RECORD, transitions
from sfh_lib.inference.posterior import Posterior
from sfh_lib.inference.sampling.checks import Checks
from sfh_lib.inference.sampling.diagnostics import FEW_DIVERGED
from sfh_lib.inference.sampling.draws import DIMS
from sfh_lib.runtime import Monitor, n_threads

_ACCEPTANCE = 0.85
_FIRST_ROUNDS = (1, 1, 2, 2, 4, 5, 5)  # the draws of each round in which only the step is tuned
_ROUNDS, _LAST_ROUNDS = 10, 3  # the rest of the tuning; its last rounds again tune only the step
_ADAPTED = 5  # the round after which the compression is made for the chains
_RETUNED = 10  # the draws of each such round, should the density change later
_BATCH = 100
_SHORTER, _SHORTENINGS = 0.75, 2  # of the step, after a batch in which too many diverged; and how often
_LENGTHS = (1, 2, 3, 4, 6, 8, 12, 16, 24, 32)  # in units of the draws that are kept
LONGEST = _LENGTHS[-1]
_MOST_WORK = 1.4e12  # values read by all the chains: about two minutes of one core


def nuts(
    posterior: Posterior,
    draws: int,
    chains: int,
    seed: int,
    monitor: Monitor,
    checks: Checks | None = None,
    longest: int = LONGEST,
) -> tuple[Floats, xr.Dataset]:
    """Positions on (chain, draw, parameter), and the sampler's record of them.

    The chains run on until `checks` find their positions enough, for up to `longest` times `draws`, and are thinned
    to `draws`. If they make no jumps and are found stuck, they start to, and their draws so far count as tuning:
    one long stay in a tail would take many lengths to outweigh. So do those from a density that had to be mended.
    The record's attributes count the `divergences` and `transitions` before thinning.
    """
    with ThreadPoolExecutor(min(chains, n_threads())) as pool:
        walk, found = _Chains(posterior, checks or Checks(posterior), chains, seed, monitor, pool), None
        walk.goal = posterior.tuning_draws + draws
        walk.tune(posterior.tuning_draws)
        while found is None:
            found = walk.sample(draws, longest)
    positions, record = found
    kinds = (bool, float, int, int, float)
    stats: dict[str, Any] = {
        name: (DIMS, record[..., index].astype(kind))
        for index, (name, kind) in enumerate(zip(RECORD, kinds, strict=True))
    }
    counts = {"divergences": int(record[..., 0].sum()), "transitions": walk.sampled}
    return positions, xr.Dataset(stats, attrs=counts)


class _Chains:
    """Chains that share their step sizes. Each has its own random numbers, so the threads change nothing.

    `goal` is the number of draws against which their progress is reported.
    `sampled` counts the draws of all the chains in the last `sample`, before they were thinned.
    """

    def __init__(
        self,
        posterior: Posterior,
        checks: Checks,
        chains: int,
        seed: int,
        monitor: Monitor,
        pool: ThreadPoolExecutor,
    ) -> None:
        self._posterior, self._checks, self._monitor, self._pool = posterior, checks, monitor, pool
        self._randoms = np.random.default_rng(seed).spawn(chains)
        self._scale: Floats
        self._step, self._scale = 0.5 * posterior.size**-0.25, np.ones(posterior.size)
        self._made, self._shortened, self.goal, self.sampled = 0, 0, 1, 0
        self._jumps = posterior.jumps(stuck=False)
        self._at, self._values = np.empty((chains, 2, posterior.size)), np.empty(chains)
        self._at[:, 0] = [0.3 * random.standard_normal(posterior.size) for random in self._randoms]
        self._evaluate()

    def advance(self, draws: int) -> tuple[Floats, Floats]:
        """(chain, draw, 2, coordinate): further positions and their gradients; and (chain, draw, `RECORD`)."""
        chains, _, size = self._at.shape
        path, record = np.empty((chains, 1 + draws, 2, size)), np.zeros((chains, 1 + draws, 1 + len(RECORD)))
        path[:, 0], record[:, 0, 0] = self._at, self._values
        target, steps, stop = self._posterior.target, self._step * self._scale, np.zeros(1, np.int64)
        running = [
            self._pool.submit(
                transitions,
                target,
                steps,
                one.standard_normal((draws, size)),
                one.random((draws, CHANCES)),
                one.random((draws, self._jumps and 1 + self._jumps, 3)),
                stop,
                *own,
            )
            for one, *own in zip(self._randoms, path, record, strict=True)
        ]
        try:
            while True:
                made = self._made + np.count_nonzero(record[..., 4]) / chains
                self._monitor.report("Sampling", made / self.goal)
                if not wait(running, timeout=0.1).not_done:
                    break
        finally:
            stop[0] = 1
        for one in running:
            one.result()
        self._at, self._values, self._made = path[:, -1], record[:, -1, 0], self._made + draws
        return path[:, 1:], record[:, 1:, 1:]

    def sample(self, draws: int, longest: int) -> tuple[Floats, Floats] | None:
        """Further positions and their record, both on (chain, draw), as `nuts` gives them; or None, to start again."""
        (chains, _, size), before = self._at.shape, self._made
        positions, record = np.zeros((chains, 0, size)), np.zeros((chains, 0, len(RECORD)))
        held = np.zeros(0, int)
        for turn, length in enumerate(_LENGTHS):
            made = record.shape[1]
            if length > longest or record[
                ..., 3
            ].sum() * length * draws * self._posterior.cost > _MOST_WORK * max(made, 1):
                break
            self.goal = before + length * draws
            # Only the positions that some later thinning could choose are held.
            wanted = np.flatnonzero((np.arange(length * draws)[:, None] % _LENGTHS[turn:] == 0).any(axis=1))
            kept: list[Floats] = [positions[:, np.isin(held, wanted)]]
            notes: list[Floats] = [record]
            for start in range(made, length * draws, _BATCH):
                path, batch = self.advance(min(_BATCH, length * draws - start))
                kept.append(path[:, np.isin(start + np.arange(path.shape[1]), wanted), 0])
                notes.append(batch)
                if batch[..., 0].mean() > FEW_DIVERGED and self._shortened < _SHORTENINGS:
                    self._step, self._shortened = self._step * _SHORTER, self._shortened + 1
            positions, record, held = np.hstack(kept), np.hstack(notes), wanted
            thinned = positions[:, held % length == 0], record[:, ::length].copy()
            # A draw that is kept answers for the divergences of those that are dropped after it.
            thinned[1][..., 0] = record[..., 0].reshape(chains, draws, length).sum(axis=2)
            if self._checks.mend(thinned[0]):
                self._evaluate()
                for _ in range(_LAST_ROUNDS):
                    self._correct(self.advance(_RETUNED)[1], 0.2)
                return None
            if self._checks.enough(thinned[0]):
                break
            if self._jumps < (jumps := self._posterior.jumps(stuck=True)) and self._checks.stuck(thinned[0]):
                self._jumps = jumps
                return None
        self.sampled = record[..., 0].size
        return thinned

    def tune(self, draws: int) -> None:
        """Find the step, and a scale for each coordinate between what its spread and its gradient's ask for."""
        for count in _FIRST_ROUNDS:
            self._correct(self.advance(count)[1], 0.4)
        paths = []
        for turn in range(_ROUNDS):
            path, record = self.advance((draws - sum(_FIRST_ROUNDS)) // _ROUNDS)
            paths.append(path)
            self._correct(record, 0.3 if turn < _ROUNDS - 2 else 0.2)
            seen = np.hstack(paths[turn // 3 :])
            if 0 < turn < _ROUNDS - _LAST_ROUNDS:
                spread, pull = seen.var(axis=(0, 1)) + 0.01
                self._scale = (spread / pull) ** 0.25
            if turn == _ADAPTED and self._checks.adapt(seen[:, :, 0]):
                self._evaluate()

    def _evaluate(self) -> None:
        """Find the density where the chains are. One that is where there is none moves towards the mode."""
        for chain, (position, gradient) in enumerate(self._at):
            for share in (1.0, 0.3, 0.0):
                position *= share
                self._values[chain], gradient[:] = self._posterior(position)
                if np.isfinite(self._values[chain]):
                    break

    def _correct(self, record: Floats, power: float) -> None:
        """The share of steps that are refused goes about as the square of the step."""
        refused = max(1 - record[..., 4].mean(), 0.01)
        self._step *= ((1 - _ACCEPTANCE) / refused) ** power if refused < 0.95 else 0.3
