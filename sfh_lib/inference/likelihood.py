"""The Poisson likelihood ratio (Garling et al. 2025, section 2.4), with its gradient and curvature.

Only bins that hold stars need their own value. Every image here is those bins, then one total over all bins.
"""

import numpy as np
from scipy.special import xlogy

from sfh_lib.arrays import Floats, Ints
from sfh_lib.inference.problem import Problem
from sfh_lib.population.metallicity import node_weights
from sfh_lib.runtime import kernel

SIGMA_BOUNDS = (0.01, 1.0)
FLOOR = 1e-10
"""Stars added to each occupied bin, to keep logarithms finite. Bins that rest on it are reported."""


def neg_log_plr(counts: Floats, model: Floats) -> float:
    """The paper's -ln PLR: half the deviance."""
    return float(np.sum(model - counts + xlogy(counts, counts / (model + FLOOR))))


@kernel
def _age_images(templates: Floats, scale: float, weights: Floats, out: Floats) -> None:
    """Add to `out` (3, age, bin) the templates summed over [M/H] with each of `weights` (3, age, mh)."""
    for age in range(templates.shape[0]):
        for node in range(templates.shape[1]):
            if weights[0, age, node] > 1e-9:
                value = np.float32(scale * weights[0, age, node])
                by_mu, by_sigma = (
                    np.float32(scale * weights[1, age, node]),
                    np.float32(scale * weights[2, age, node]),
                )
                row, first, second, third = templates[age, node], out[0, age], out[1, age], out[2, age]
                for place in range(row.size):
                    first[place] += value * row[place]
                    second[place] += by_mu * row[place]
                    third[place] += by_sigma * row[place]


@kernel
def combine(weights: Floats, rows: Floats) -> Floats:
    """`weights @ rows`, summed in float64."""
    total = np.zeros(rows.shape[1])
    for index in range(weights.size):
        weight, row = weights[index], rows[index]
        if weight != 0:
            for place in range(row.size):
                total[place] += weight * row[place]
    return total


@kernel
def project(rows: Floats, vector: Floats) -> Floats:
    """`rows @ vector`, summed in float64."""
    out = np.empty(len(rows))
    for index in range(len(rows)):
        total, row = 0.0, rows[index]
        for place in range(row.size):
            total += row[place] * vector[place]
        out[index] = total
    return out


class Likelihood:
    """-ln PLR plus the Gaussian priors, as a function of one vector.

    The vector holds the masses (one an age, or one a template), then `names`: fitted backgrounds, the relation's
    parameters, sigma and the extras. The masses and backgrounds are its first `n_amplitudes` entries.
    """

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self._occupied = np.flatnonzero(problem.counts)
        self.counts = problem.counts[self._occupied]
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
        packed = np.empty((*images.shape[:-1], self._occupied.size + 1), np.float32)
        packed[..., :-1], packed[..., -1] = images.take(self._occupied, axis=-1), images.sum(axis=-1)
        packed[np.abs(packed) < 1e-25] = 0  # subnormal numbers are slow
        return packed

    def metallicity(self, x: Floats) -> tuple[Floats, Floats, Floats | None, Floats]:
        """The relation's mean, its two derivatives, and the (3, age, mh) node weights with theirs."""
        assert self.problem.relation is not None
        mu, by_value, by_mass = self.problem.relation.mean(
            x[self.n_amplitudes : self.first_extra - 1], self._age_gyr, x[: self.n_masses]
        )
        return (
            mu,
            by_value,
            by_mass,
            np.array(node_weights(self.problem.mh_nodes, mu, x[self.first_extra - 1])),
        )

    def masses(self, x: Floats) -> Floats:
        """(log_age, mh)."""
        if self.problem.relation is None:
            return x[: self.n_masses].reshape(self.shape)
        return x[: self.n_masses, None] * self.metallicity(x)[3][0]

    def full_model(self, x: Floats) -> Floats:
        """The expected counts in all bins."""
        mass = self.masses(x).ravel()
        model = self._fixed_image + sum(
            scale * one.image for scale, one in zip(x[self.n_masses :], self._backgrounds, strict=False)
        )
        for scale, part in zip(
            [1.0, *(x[self.first_extra :] - self.centres)], self.problem.parts, strict=True
        ):
            model = model + scale * combine(mass, part.reshape(mass.size, -1))
        return np.maximum(model, 0)

    def linearise(self, x: Floats) -> tuple[Floats, Floats, Floats]:
        """The model, and its derivatives: by the masses, and by the other parameters."""
        mass, shifts = x[: self.n_masses], x[self.first_extra :] - self.centres
        others = [self.background_rows]
        if self.problem.relation is None:
            parts = self.parts.reshape(len(self.parts), mass.size, -1)
            rows = (
                parts[0] + np.tensordot(shifts.astype(np.float32), parts[1:], 1) if shifts.any() else parts[0]
            )
            model, by_template = combine(mass, rows), mass
        else:
            _, by_value, by_mass, weights = self.metallicity(x)
            images = np.zeros((3, mass.size, self.offset.size), np.float32)
            for scale, part in zip([1.0, *shifts], self.parts, strict=True):
                if scale:
                    _age_images(part, float(scale), weights, images)
            rows, model = images[0], combine(mass, images[0])
            others += [combine(mass * column, images[1])[None] for column in by_value.T] + [
                combine(mass, images[2])[None]
            ]
            if by_mass is not None:
                rows = rows + (by_mass.T * mass).astype(np.float32) @ images[1]
            by_template = (mass[:, None] * weights[0] * (weights[0] > 1e-9)).ravel()
        others += [combine(by_template, part.reshape(by_template.size, -1))[None] for part in self.parts[1:]]
        model += self.offset + x[self.n_masses : self.n_amplitudes] @ self.background_rows
        return model, rows, np.concatenate(others, dtype=float)

    def penalty(self, x: Floats) -> float:
        return float(0.5 * self.prior_precision @ (x - self.prior_mean) ** 2)

    def evaluate(self, x: Floats) -> "Point":
        return Point(self, x)


class Point:
    """The objective's `value` and `gradient` at `x`."""

    def __init__(self, likelihood: Likelihood, x: Floats) -> None:
        self.x, self._likelihood = x, likelihood
        self.model, self.rows, self._others = likelihood.linearise(x)
        counts = likelihood.counts
        self.value, self.gradient = np.inf, np.zeros(x.size)
        if self.model.min() > 0:
            ratio = counts / self.model[:-1]
            self.value = float(self.model[-1] + counts @ (np.log(ratio) - 1)) + likelihood.penalty(x)
            pull = np.append(-ratio, 1.0)
            self.gradient = np.concatenate([project(self.rows, pull), self._others @ pull])
            self.gradient += likelihood.prior_precision * (x - likelihood.prior_mean)

    def curvature(self, chosen: Ints, pooled: Floats | None = None) -> Floats:
        """The Gauss-Newton matrix of the `chosen` (rising) indices, and then of one `pooled` mix of masses."""
        size = len(self.rows)
        blocks = [self.rows[chosen[chosen < size]], self._others[chosen[chosen >= size] - size]]
        precision = self._likelihood.prior_precision[chosen]
        if pooled is not None:
            blocks, precision = [*blocks, combine(pooled, self.rows)[None]], np.append(precision, 0)
        weighted = np.concatenate(blocks)[:, :-1] * (np.sqrt(self._likelihood.counts) / self.model[:-1])
        return weighted @ weighted.T + np.diag(precision)
