"""The Poisson likelihood ratio (Garling et al. 2025, section 2.4), with its gradient and curvature.

Only bins that hold stars need their own value. Every image here is those bins, then one total over all bins.
"""

from collections.abc import Mapping
from functools import cached_property

import numpy as np
from scipy.special import xlogy

from sfh_lib.arrays import Bools, Floats, Ints
from sfh_lib.inference._kernels.callbacks import register
from sfh_lib.inference._kernels.priors import penalise
from sfh_lib.inference._kernels.score import Terms, objective
from sfh_lib.inference._kernels.sums import (
    LEAST_WEIGHT,
    add_rows,
    mix_metallicities,
    score,
    weigh,
)
from sfh_lib.inference.priors import priors_of
from sfh_lib.inference.problem import Problem
from sfh_lib.inference.template_pool import TemplatePool, packed
from sfh_lib.population.metallicity import node_weights
from sfh_lib.population.metallicity_relations import AFFINE, Mean

SIGMA_BOUNDS = (0.01, 1.0)
_UNRESOLVED_DEX = 0.05
_STIFFER = 2e-5
FLOOR = 1e-10
"""Stars added to each occupied bin, to keep logarithms finite. Bins that rest on it are reported."""

_NO_MEAN = np.zeros(0), np.zeros((0, 0)), None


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
    `weightings`, (bin, weighting), are weights for `terms`; the first must be all ones.
    """

    def __init__(self, problem: Problem, weightings: Floats | None = None) -> None:
        self.problem, self._weightings = problem, weightings
        self.occupied = np.flatnonzero(problem.counts)
        self.counts = problem.counts[self.occupied].astype(float)
        self.templates = TemplatePool(problem, self.occupied, weightings)
        fitted = [one for one in problem.backgrounds if one.scale is None]
        self.background_images = np.reshape([one.image for one in fitted], (-1, problem.counts.size))
        self.background_rows = packed(self.background_images, self.occupied)
        self.fixed_image = sum(
            (one.scale * one.image for one in problem.backgrounds if one.scale), 0.0 * problem.counts
        )
        self.offset = packed(self.fixed_image, self.occupied).astype(float) + FLOOR
        self.shape = problem.parts.shape[1:3]
        self._age_gyr = problem.ages.age_gyr
        relation = problem.relation
        self.n_masses = self.shape[0] * (1 if relation else self.shape[1])
        self.n_amplitudes = self.n_masses + len(fitted)
        rows = [(one.name, 0.0, np.inf, np.inf) for one in fitted]
        if relation:
            least, most = SIGMA_BOUNDS
            if problem.physical and problem.mh_nodes.size > 1:
                # A spread far under the nodes' step only makes a staircase of the likelihood.
                least = float(np.clip(np.diff(problem.mh_nodes).max() / 2, least, _UNRESOLVED_DEX))
            rows += [
                *zip(relation.names, relation.lower, relation.upper, relation.step, strict=True),
                ("sigma", least, most, 0.1),
            ]
        self.first_extra = self.n_masses + len(rows)
        rows += [(one.name, one.lower, one.upper, one.step) for one in problem.extras]
        self.names = [row[0] for row in rows]
        self.lower, self.upper, self.step = np.array(
            [(0.0, np.inf, np.inf)] * self.n_masses + [row[1:] for row in rows]
        ).T
        self.varied = np.array([True] * self.n_masses + [name not in problem.fixed for name in self.names])
        self.centres = np.array([one.value for one in problem.extras])
        self.priors = priors_of(problem, self.names, self.n_masses, self.n_amplitudes)
        # Stars per unit of each amplitude. One that puts none in the diagram cannot be measured, and is held at 0.
        stars = self.templates.pool[0, ..., -1]
        self.stars = np.append(
            stars.max(axis=1) if relation else stars.ravel(), self.background_rows[:, -1]
        ).astype(float)
        self.varied[: self.n_amplitudes] &= self.stars > 1e-12

    @cached_property
    def _relation_terms(self) -> tuple[Floats, Floats, int]:
        relation, ages = self.problem.relation, self.shape[0]
        if relation is None:
            return *_NO_MEAN[:2], 0
        if type(relation) in AFFINE:
            level, basis, _ = self.mean_mh(np.zeros(self.lower.size))
            return np.array(level), np.array(basis, order="C"), 0
        return np.zeros(ages), np.zeros((ages, len(relation.names))), register(self._tell_mean)

    def _tell_mean(self, message: Floats) -> None:
        with np.errstate(all="ignore"):
            parts = [np.ravel(part) for part in self.mean_mh(message[: self.lower.size]) if part is not None]
        answer = np.concatenate([[len(parts) == 3], *parts])
        message[: answer.size] = answer

    def terms(self, weighting: int = 0) -> Terms:
        """What kernels need of it as it now stands, with each bin's term counted by one of the weightings."""
        own, backgrounds, offset, counts = self.templates, self.background_rows, self.offset, self.counts
        if weighting:
            assert self._weightings is not None and not own.onto.size
            weights, backgrounds, offset = self._weightings[:, weighting], backgrounds.copy(), offset.copy()
            backgrounds[:, -1], offset[-1] = self.background_images @ weights, self.fixed_image @ weights
            counts = counts * weights[self.occupied]
        templates = (
            own.compressed,
            own.onto,
            own.layout,
            own.least_stars,
            own.sizes,
            own.totals,
            weighting,
        )
        return Terms(*templates, backgrounds, offset, counts, self.priors, *self._relation_terms)

    def compiled(self, x: Floats, weighting: int = 0) -> tuple[float, Floats]:
        """The value and gradient of `evaluate`, as samplers work them out."""
        return objective(self.terms(weighting), x)

    def vector(self, mass: Floats, parameters: Mapping[str, float]) -> Floats:
        """From the mass on (log_age, mh) and parameters by name. An extra that is not named is at its own value."""
        values = {extra.name: extra.value for extra in self.problem.extras} | dict(parameters)
        masses = mass.sum(axis=1) if self.problem.relation else mass.ravel()
        return np.concatenate([masses, [values[name] for name in self.names]])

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
        """The expected counts in all bins: the sum of the templates, each times its mass, and of the backgrounds."""
        mass = self.masses(x)
        if self.problem.relation is not None:
            mass = mass * (self.weights(x) > LEAST_WEIGHT)
        mass = mass.ravel()
        model = self.fixed_image + x[self.n_masses : self.n_amplitudes] @ self.background_images
        for scale, part in zip(
            [1.0, *(x[self.first_extra :] - self.centres)], self.problem.parts, strict=True
        ):
            model = model + scale * combine(mass, part.reshape(mass.size, -1))
        return np.maximum(model, 0)

    @property
    def seen(self) -> Bools:
        """(log_age,): whether an age would show a star, had it all the mass of a constant rate that fits."""
        stars, duration = (
            self.stars[: self.n_masses].reshape(self.shape[0], -1).max(axis=1),
            self.problem.ages.duration_yr,
        )
        return stars * self.counts.sum() >= np.average(stars, weights=duration)

    def evaluate(self, x: Floats) -> "Point":
        return Point(self, x)


class Point:
    """The objective at `x`, in float64.

    Attributes
    ----------
    value, gradient
    model : (occupied bin + 1,)
    rows : (mass, occupied bin + 1)
        The stars per unit of each mass.
    """

    def __init__(self, likelihood: Likelihood, x: Floats) -> None:
        self.x, self._likelihood = x, likelihood
        mean = likelihood.mean_mh(x) if likelihood.problem.relation else None
        self._fit_counts(mean)
        mu, by_value, by_mass = (
            _NO_MEAN[1] if part is None else np.ascontiguousarray(part, float) for part in mean or _NO_MEAN
        )
        penalty, self._pulls = penalise(likelihood.priors, x, mu, by_value, by_mass, self.gradient)
        self.value += penalty

    def _fit_counts(self, mean: Mean | None) -> None:
        likelihood, x, count = self._likelihood, self.x, self._likelihood.n_masses
        blend = likelihood.templates.blend(x[likelihood.first_extra :])
        mass, pool, self._by_mass, lost = x[:count], likelihood.templates.pool, None, 0.0
        if mean is None:
            parts = [pool[block].reshape(count, -1) for block in blend.chosen]
            self.rows, self._others = parts[0], np.zeros((0, pool.shape[3]))
            if len(parts) > 1:
                self.rows = sum(
                    np.float32(share) * part for share, part in zip(blend.shares, parts, strict=True)
                )
                self._others = blend.by_extra @ [combine(mass, part) for part in parts]
        else:
            (mu, by_value, self._by_mass), sigma = mean, x[likelihood.first_extra - 1]
            self.rows, self._slopes, self._others, lost = mix_metallicities(
                pool, blend.chosen, blend.shares, mass, likelihood.problem.mh_nodes, mu, by_value, sigma
            )
            if (blocks := blend.chosen.size) > 1:
                self._others = np.vstack([self._others[:-blocks], blend.by_extra @ self._others[-blocks:]])
        self.value, self.gradient, self.model, pull = score(
            x, self.rows, likelihood.background_rows, self._others, likelihood.offset, likelihood.counts
        )
        self.value += lost
        if self._by_mass is not None:
            self.gradient[:count] += (mass * (self._slopes @ pull)) @ self._by_mass

    def images(self) -> Floats:
        """(parameter, occupied bin + 1): the model's derivative by each entry of `x`."""
        return np.concatenate([self._by_masses(), self._likelihood.background_rows, self._others])

    def _by_masses(self) -> Floats:
        if self._by_mass is None:
            return self.rows
        return self.rows + (self._by_mass.T * self.x[: len(self.rows)]).astype(np.float32) @ self._slopes

    def curvature(self, chosen: Ints, pooled: Floats | None = None, single: bool = False) -> Floats:
        """The Gauss-Newton matrix of the `chosen` (rising) indices, and then of one `pooled` mix of masses.

        In `single` precision it is quicker, and is stiffened by more than the error of that.
        """
        likelihood, rows, size = self._likelihood, self._by_masses(), len(self.rows)
        others, masses = np.concatenate([likelihood.background_rows, self._others]), chosen[chosen < size]
        others, precision = others[chosen[masses.size :] - size], likelihood.priors.precision[chosen]
        if pooled is not None:
            others, precision = np.vstack([others, combine(pooled, rows)]), np.append(precision, 0)
        weights = np.sqrt(likelihood.counts) / self.model[:-1]
        weighted = np.empty((precision.size, weights.size), np.float32 if single else float)
        weigh(rows, masses, weights, weighted)
        np.multiply(others[:, :-1], weights, out=weighted[masses.size :])
        matrix = weighted @ weighted.T + np.diag(precision)
        matrix.flat[:: len(matrix) + 1] *= 1 + _STIFFER * single
        for slope in self._pulls[self._pulls.any(axis=1)]:
            row = slope[chosen] if pooled is None else np.append(slope[chosen], slope[:size] @ pooled)
            matrix += np.outer(row, row)
        return matrix
