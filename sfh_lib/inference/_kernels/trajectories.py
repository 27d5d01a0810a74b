"""The No-U-Turn transition (Hoffman & Gelman 2014), with multinomial choice of the next point (Betancourt 2017)."""

import numpy as np

from sfh_lib.arrays import Floats, Ints
from sfh_lib.compiled import kernel, subroutine
from sfh_lib.inference._kernels.density import Target, log_density
from sfh_lib.inference._kernels.jumps import jump

MAX_DEPTH = 8
_MOST_STEPS = 2**MAX_DEPTH - 1
CHANCES = _MOST_STEPS + 2 * MAX_DEPTH
"""The uniform numbers that one transition may use."""
RECORD = ("diverging", "energy", "depth", "n_steps", "acceptance_rate")
_DIVERGED = 1000.0


@subroutine
def _copy(source: Floats, to: Floats) -> None:
    for index in range(source.size):
        to[index] = source[index]


@subroutine
def _turned(momenta: Floats, sums: Floats, low: int, high: int) -> bool:
    """Whether a stretch of a trajectory has turned back on itself, or either half with one more point has."""
    middle = (low + high) // 2
    for first, last in ((low, high), (low, middle + 1), (middle, high)):
        at_first = at_last = 0.0
        for index in range(momenta.shape[1]):
            total = sums[last, index] - sums[first, index] + momenta[first, index]
            at_first += total * momenta[first, index]
            at_last += total * momenta[last, index]
        if not min(at_first, at_last) > 0:
            return True
    return False


@kernel
def transitions(
    target: Target,
    steps: Floats,
    kicks: Floats,
    chances: Floats,
    leaps: Floats,
    stop: Ints,
    path: Floats,
    record: Floats,
) -> None:
    """Make a transition for each row of `kicks`, unless `stop[0]` is set.

    Parameters
    ----------
    steps : (coordinate,)
        The step along each.
    kicks, chances : (draw, coordinate), (draw, CHANCES)
        Normal and uniform random numbers.
    leaps : (draw, 1 + jump, 3)
        Uniform numbers for the jumps that follow each transition, if any.
    path : (1 + draw, 2, coordinate)
        Each position and its gradient. The first is given.
    record : (1 + draw, 1 + len(RECORD))
        Each one's log density, then what `RECORD` names. The first density is given.
    """
    size = steps.size
    momenta, sums = np.empty((2 * _MOST_STEPS + 1, size)), np.empty((2 * _MOST_STEPS + 1, size))
    ends, offer = np.empty((2, 2, size)), np.empty((2, size))
    for draw in range(len(kicks)):
        chosen, notes, luck = path[draw + 1], record[draw + 1], chances[draw]
        for part in range(2):
            for copy in (chosen, ends[0], ends[1]):
                _copy(path[draw, part], copy[part])
        low = high = _MOST_STEPS
        energy = -record[draw, 0]
        for index in range(size):
            momenta[low, index] = sums[low, index] = kicks[draw, index]
            energy += kicks[draw, index] ** 2 / 2
        notes[0], notes[1], notes[2] = record[draw, 0], 0, energy
        log_weight, accepted, taken, ended = 0.0, 0.0, 0, False
        for depth in range(MAX_DEPTH):
            forwards = luck[-1 - depth] < 0.5
            side, at, end = (1, high, ends[1]) if forwards else (-1, low, ends[0])
            z, gradient = end[0], end[1]
            new_weight, offered, offered_energy = -np.inf, 0.0, 0.0
            for leaf in range(1, 2**depth + 1):
                before, at = at, at + side
                for index in range(size):
                    momenta[at, index] = momenta[before, index] + side * steps[index] * gradient[index] / 2
                    z[index] += side * steps[index] * momenta[at, index]
                value, slope = log_density(target, z, size > 0)  # not a literal, which would compile it again
                if stop[0]:
                    return
                error = -value - energy
                for index in range(size):
                    gradient[index] = slope[index]
                    momenta[at, index] += side * steps[index] * slope[index] / 2
                    sums[at, index] = sums[before, index] + side * momenta[max(at, before), index]
                    error += momenta[at, index] ** 2 / 2
                taken += 1
                if not error < _DIVERGED:
                    notes[1], ended = 1, True
                    break
                accepted += np.exp(min(-error, 0.0))
                new_weight = np.logaddexp(new_weight, -error)
                if luck[taken - 1] < np.exp(-error - new_weight):
                    offered, offered_energy = value, energy + error
                    _copy(z, offer[0])
                    _copy(gradient, offer[1])
                span = 2
                while leaf % span == 0 and not ended:
                    other = at - side * (span - 1)
                    ended, span = _turned(momenta, sums, min(at, other), max(at, other)), 2 * span
                if ended:
                    break
            if ended:
                break
            if np.log(luck[_MOST_STEPS + depth]) < new_weight - log_weight:
                notes[0], notes[2] = offered, offered_energy
                _copy(offer[0], chosen[0])
                _copy(offer[1], chosen[1])
            low, high, log_weight = min(low, at), max(high, at), np.logaddexp(log_weight, new_weight)
            if _turned(momenta, sums, low, high):
                break
        notes[3], notes[4], notes[5] = np.log2(high - low + 1), taken, accepted / taken
        if not leaps.size:
            continue
        landed, least_rise = jump(target, chosen[0], leaps[draw])
        if landed.size:
            value, slope = log_density(target, landed, size > 0)
            if value - notes[0] > least_rise:
                notes[0] = value
                _copy(landed, chosen[0])
                _copy(slope, chosen[1])
