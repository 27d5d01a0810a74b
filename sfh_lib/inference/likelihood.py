"""The Poisson likelihood ratio (Garling et al. 2025, section 2.4), with its gradient and curvature.

Only bins that hold stars need their own value. Every image here is those bins, then one total over all bins.
"""

import numpy as np
from scipy.special import xlogy

from sfh_lib.arrays import Floats, Ints
from sfh_lib.inference.problem import Problem
from sfh_lib.inference.sums import LEAST_WEIGHT, add_rows, mix_metallicities, pack, score
from sfh_lib.population.metallicity import node_weights
from sfh_lib.population.metallicity_relations import Mean
from sfh_lib.runtime import n_threads, thread_map

SIGMA_BOUNDS = (0.01, 1.0)
FLOOR = 1e-10
"""Stars added to each occupied bin, to keep logarithms finite. Bins that rest on it are reported."""


def neg_log_plr(counts: Floats, model: Floats) -> float:
    """The paper's -ln PLR: half the deviance."""
    return float(np.sum(model - counts + xlogy(counts, counts / (model + FLOOR))))


def combine(weights: Floats, rows: Floats) -> Floats:
    """`weights @ rows`, summed in float64."""
    total = np.zeros(rows.shape[1])
    add_rows(total, np.ascontiguousarray(weights), rows)
    return total


class Likelihood:
    """-ln PLR plus the Gaussian priors, as a function of one vector.

    The vector holds the masses (one an age, or one a template), then `names`: fitted backgrounds, the relation's
    parameters, sigma and the extras. The masses and backgrounds are its first `n_amplitudes` entries.
    """

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self._occupied = np.flatnonzero(problem.counts)
        self.counts = problem.counts[self._occupied].astype(float)
        self.parts = self._pack(problem.parts)
        self._backgrounds = [one for one in problem.backgrounds if one.scale is None]
        self.background_rows = self._pack(
            np.reshape([one.image for one in self._backgrounds], (-1, problem.counts.size))
        )
        self._fixed_image = sum(
            (one.scale * one.image for one in problem.backgrounds if one.scale), 0.0 * problem.counts
        )
        self.offset = self._pack(self._fixed_image).astype(float) + FLOOR
        self.shape = problem.parts.shape[1:3]
        self._age_gyr = problem.ages.age_gyr
        relation = problem.relation
        self.n_masses = self.shape[0] * (1 if relation else self.shape[1])
        self.n_amplitudes = self.n_masses + len(self._backgrounds)
        rows = [(one.name, 0.0, np.inf, np.inf) for one in self._backgrounds]
        if relation:
            rows += [
                *zip(relation.names, relation.lower, relation.upper, relation.step, strict=True),
                ("sigma", *SIGMA_BOUNDS, 0.1),
            ]
        self.first_extra = self.n_masses + len(rows)
        rows += [(one.name, one.lower, one.upper, one.step) for one in problem.extras]
        self.names = [row[0] for row in rows]
        self.lower, self.upper, self.step = np.array(
            [(0.0, np.inf, np.inf)] * self.n_masses + [row[1:] for row in rows]
        ).T
        self.varied = np.array([True] * self.n_masses + [name not in problem.fixed for name in self.names])
        self.centres = np.array([one.value for one in problem.extras])
        self.prior_mean, self.prior_precision = np.zeros((2, self.lower.size))
        for index, extra in enumerate(problem.extras, self.first_extra):
            if extra.prior:
                self.prior_mean[index], self.prior_precision[index] = extra.prior[0], extra.prior[1] ** -2
        # Stars per unit of each amplitude. One that puts none in the diagram cannot be measured, and is held at 0.
        stars = self.parts[0, ..., -1]
        self.stars = np.append(
            stars.max(axis=1) if relation else stars.ravel(), self.background_rows[:, -1]
        ).astype(float)
        self.varied[: self.n_amplitudes] &= self.stars > 1e-12

    def _pack(self, images: Floats) -> Floats:
        flat = np.ascontiguousarray(images, np.float32).reshape(-1, images.shape[-1])
        packed = np.empty((len(flat), self._occupied.size + 1), np.float32)
        pieces = n_threads() if flat.size > 1_000_000 else 1
        pairs = zip(np.array_split(flat, pieces), np.array_split(packed, pieces), strict=True)
        thread_map(lambda pair: pack(pair[0], self._occupied, pair[1]), pairs)
        return packed.reshape(*images.shape[:-1], self._occupied.size + 1)

    def mean_mh(self, x: Floats) -> Mean:
        """The relation's mean at each age, with its derivatives."""
        assert self.problem.relation is not None
        values = x[self.n_amplitudes : self.first_extra - 1]
        return self.problem.relation.mean(values, self._age_gyr, x[: self.n_masses])

    def weights(self, x: Floats) -> Floats:
        """(log_age, mh): how the relation shares each age's mass among the nodes."""
        return node_weights(self.problem.mh_nodes, self.mean_mh(x)[0], x[self.first_extra - 1])[0]

    def masses(self, x: Floats) -> Floats:
        """(log_age, mh)."""
        if self.problem.relation is None:
            return x[: self.n_masses].reshape(self.shape)
        return x[: self.n_masses, None] * self.weights(x)

    def full_model(self, x: Floats) -> Floats:
        """The expected counts in all bins."""
        mass = self.masses(x)
        if self.problem.relation is not None:
            mass = mass * (self.weights(x) > LEAST_WEIGHT)
        mass = mass.ravel()
        model = self._fixed_image + sum(
            scale * one.image for scale, one in zip(x[self.n_masses :], self._backgrounds, strict=False)
        )
        for scale, part in zip(
            [1.0, *(x[self.first_extra :] - self.centres)], self.problem.parts, strict=True
        ):
            model = model + scale * combine(mass, part.reshape(mass.size, -1))
        return np.maximum(model, 0)

    def penalty(self, x: Floats) -> float:
        return float(0.5 * self.prior_precision @ (x - self.prior_mean) ** 2)

    def evaluate(self, x: Floats) -> "Point":
        return Point(self, x)


class Point:
    """The objective's `value` and `gradient` at `x`."""

    def __init__(self, likelihood: Likelihood, x: Floats) -> None:
        self.x, self._likelihood = x, likelihood
        count, parts = likelihood.n_masses, likelihood.parts
        mass, shifts, self._by_mass = x[:count], x[likelihood.first_extra :] - likelihood.centres, None
        if likelihood.problem.relation is None:
            parts = parts.reshape(len(parts), count, -1)
            self.rows, self._others = parts[0], np.zeros((shifts.size, parts.shape[2]))
            for shift, part, other in zip(shifts, parts[1:], self._others, strict=True):
                self.rows = self.rows + np.float32(shift) * part if shift else self.rows
                add_rows(other, mass, part)
        else:
            mu, by_value, self._by_mass = likelihood.mean_mh(x)
            nodes, sigma = likelihood.problem.mh_nodes, x[likelihood.first_extra - 1]
            self.rows, self._slopes, self._others = mix_metallicities(
                parts, shifts, mass, nodes, mu, by_value, sigma
            )
        self.value, self.gradient, self.model, pull = score(
            x, self.rows, likelihood.background_rows, self._others, likelihood.offset, likelihood.counts
        )
        if self._by_mass is not None:
            self.gradient[:count] += (mass * (self._slopes @ pull)) @ self._by_mass
        if shifts.size:
            self.value += likelihood.penalty(x)
            self.gradient += likelihood.prior_precision * (x - likelihood.prior_mean)

    def curvature(self, chosen: Ints, pooled: Floats | None = None) -> Floats:
        """The Gauss-Newton matrix of the `chosen` (rising) indices, and then of one `pooled` mix of masses."""
        likelihood, rows, size = self._likelihood, self.rows, len(self.rows)
        if self._by_mass is not None:
            rows = rows + (self._by_mass.T * self.x[:size]).astype(np.float32) @ self._slopes
        others = np.concatenate([likelihood.background_rows, self._others])
        blocks = [rows[chosen[chosen < size]], others[chosen[chosen >= size] - size]]
        precision = likelihood.prior_precision[chosen]
        if pooled is not None:
            blocks, precision = [*blocks, combine(pooled, rows)[None]], np.append(precision, 0)
        weighted = np.concatenate(blocks)
        weighted *= np.append(np.sqrt(likelihood.counts) / self.model[:-1], 0)
        return weighted @ weighted.T + np.diag(precision)
