"""The best fit: where its descents start, and what is said of it."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from sfh_lib.arrays import Bools, Floats
from sfh_lib.inference._kernels.sums import balance, fit_alone
from sfh_lib.inference.descent import descent
from sfh_lib.inference.likelihood import Likelihood, Point, neg_log_plr
from sfh_lib.inference.priors import neg_log_prior
from sfh_lib.inference.problem import Problem
from sfh_lib.notices import Notice
from sfh_lib.population.ages import T_MAX_GYR, AgeBins, to_gyr
from sfh_lib.runtime import Monitor, serial_algebra, thread_map

_SAME_SHAPE = 0.1  # in steps of each parameter, so about 0.03 dex
_ROWS_AT_ONCE = 100


@dataclass(frozen=True, eq=False)
class Fit:
    """The optimum of a `Problem`.

    Attributes
    ----------
    ages, mh_nodes
        Where the templates lie.
    mass : (log_age, mh)
        Solar masses formed.
    mh : (log_age,)
        The mean [M/H]. In an empty bin it is the relation's, or NaN if there is none.
    parameters
        The other fitted values, by name.
    model : (bin,)
        The stars expected.
    deviance, penalty
        -2 ln of the Poisson likelihood ratio, and of the priors.
    converged, n_free, warnings
        Whether the optimum was reached, how many parameters are free and not zero, and what to know of it.
    deviance_grid : (log_age, mh)
        For a single population, the deviance of each template, with its penalty.
    unconstrained : (log_age,)
        The ages that the diagram cannot see.
    """

    ages: AgeBins
    mh_nodes: Floats
    mass: Floats
    mh: Floats
    parameters: dict[str, float]
    model: Floats
    deviance: float
    penalty: float
    converged: bool
    n_free: int
    warnings: list[str]
    deviance_grid: Floats | None = None
    unconstrained: Bools | None = None


def fit(problem: Problem, monitor: Monitor | None = None) -> Fit:
    """Maximise the likelihood. No start values are needed.

    Parameters
    ----------
    problem
        The counts and their model.
    monitor
        For progress and cancel.

    Returns
    -------
    Fit
    """
    likelihood = Likelihood(problem)
    return _fit_from(likelihood, _starts(likelihood), monitor or Monitor())


def refit(problem: Problem, near: Fit, monitor: Monitor, afresh: bool) -> Fit:
    """`fit`, from the optimum of a like problem. With `afresh`, from its usual starts too."""
    likelihood = Likelihood(problem)
    starts, x = _starts(likelihood), likelihood.vector(near.mass, near.parameters)
    x = _loosened(likelihood, x, starts[0])
    return _fit_from(likelihood, [x, *starts] if afresh and problem.relation else [x], monitor)


def fit_near(likelihood: Likelihood, mass: Floats, parameters: Mapping[str, float], monitor: Monitor) -> Fit:
    """The optimum nearest to a `mass` on (log_age, mh), with whichever of its `parameters` are known.

    A relation that they leave out starts along the line of that mass.
    """
    problem, relation = likelihood.problem, likelihood.problem.relation
    usual = _starts(likelihood)[0]
    known = dict(zip(likelihood.names, usual[likelihood.n_masses :], strict=True))
    if relation and np.count_nonzero(formed := mass.sum(axis=1)) > 1:
        mh = mass @ problem.mh_nodes / np.maximum(formed, 1e-300)
        line = np.polyfit(problem.ages.age_gyr, mh, 1, w=np.sqrt(formed / formed.sum()) + 1e-3 * (formed > 0))
        ends = np.clip(np.polyval(line, [T_MAX_GYR, 0]), problem.mh_nodes[0], problem.mh_nodes[-1])
        known |= zip(relation.names, relation.through(*ends), strict=True)
    x = np.clip(likelihood.vector(mass, known | dict(parameters)), likelihood.lower, likelihood.upper)
    start = _balanced(likelihood, _loosened(likelihood, x, usual))
    return describe(likelihood, *descent(likelihood, start, likelihood.varied, lambda *_: False, monitor))


def _loosened(likelihood: Likelihood, x: Floats, usual: Floats) -> Floats:
    """An amplitude that was empty may be needed now, and none can grow from zero in `_balanced`."""
    x[: likelihood.n_amplitudes] += 0.01 * usual[: likelihood.n_amplitudes]
    return np.where(likelihood.varied, x, usual)


@serial_algebra
def _fit_from(likelihood: Likelihood, starts: list[Floats], monitor: Monitor) -> Fit:
    problem, free = likelihood.problem, likelihood.varied.copy()
    grid = None
    if problem.single:
        grid, x = _one_at_a_time(likelihood, starts[0], monitor)
        free[: likelihood.n_masses] &= x[: likelihood.n_masses] > 0
        starts = [x]
    runs = _descend_all(likelihood, starts, free, monitor)
    if not runs[0][1]:
        runs += [run for start in starts[1:] for run in _descend_all(likelihood, [start], free, monitor)]
    best, converged = min(runs, key=lambda run: run[0].value)
    return describe(likelihood, best, converged, grid)


def _descend_all(
    likelihood: Likelihood, starts: list[Floats], free: Bools, monitor: Monitor
) -> list[tuple[Point, bool]]:
    """The optimum from the first start, and from each other whose path does not join that one's.

    At any one shape the problem is convex in the amplitudes, so a path that comes to a shape at which the first did
    as well can only follow it from there. The paths run at once, and are judged again when the first is whole: the
    threads change how soon one is given up, but not the answer.
    """
    shape = slice(likelihood.n_amplitudes, None)
    paths: list[list[Floats]] = [[] for _ in starts]

    def joins(path: list[Floats]) -> bool:
        """Each mark of a path is a value, then a shape: where the first stood, or where another was bound."""
        apart = np.reshape(paths[0][:], (-1, 1, path[0].size)) - path
        near = (np.abs(apart[..., 1:]) < _SAME_SHAPE * likelihood.step[shape]).all(axis=2)
        return bool(np.any(near & (apart[..., 0] <= 0)))

    def descend(index: int) -> tuple[Point, bool]:
        def give_up(point: Point, aim: Floats) -> bool:
            paths[index].append(np.append(point.value, (aim if index else point.x)[shape]))
            return index > 0 and joins(paths[index])

        monitor.report("Fitting", index / len(starts))
        return descent(likelihood, _balanced(likelihood, starts[index]), free, give_up, monitor)

    first, *others = thread_map(descend, range(len(starts)))
    return [first, *(run for run, path in zip(others, paths[1:], strict=True) if not joins(path))]


def describe(likelihood: Likelihood, best: Point, converged: bool, grid: Floats | None = None) -> Fit:
    """A point, as a `Fit`."""
    problem, x, free = likelihood.problem, best.x, likelihood.varied
    model = likelihood.full_model(x)
    mass, warnings = likelihood.masses(x), list[str](_notices(likelihood, x, model, converged))
    parameters = dict(zip(likelihood.names, x[likelihood.n_masses :].tolist(), strict=True))
    n_free = int(np.count_nonzero(x[free]))
    weights = (
        likelihood.weights(x)
        if problem.relation
        else np.where(mass.sum(axis=1, keepdims=True) > 0, mass, np.nan)
    )
    return Fit(
        problem.ages,
        problem.mh_nodes,
        mass,
        weights @ problem.mh_nodes / weights.sum(axis=1),
        parameters,
        model,
        2 * neg_log_plr(problem.counts, model),
        2 * neg_log_prior(likelihood.priors, x, mass, likelihood.mean_mh(x) if problem.relation else None),
        converged,
        n_free,
        warnings,
        grid,
        ~likelihood.seen,
    )


def _notices(likelihood: Likelihood, x: Floats, model: Floats, converged: bool) -> Iterator[Notice]:
    problem = likelihood.problem
    if not converged:
        text = "The fit did not converge, so its numbers are not reliable. Fix some parameters, or use wider age bins."
        yield Notice("not_converged", "serious", text, "isochrones.log_age")
    bare = (problem.counts > 0) & (model < 1e-6)
    if bare.any():
        text = (
            f"{bare.sum()} bins hold {problem.counts[bare].sum():.0f} stars where the model has none. "
            "Add a background, or mask them."
        )
        yield Notice("stars_without_model", "serious", text, "background.model")
    if not problem.single and (unseen := ~likelihood.seen).any():
        ages = to_gyr([problem.ages.young[unseen][0], problem.ages.old[unseen][-1]])
        text = (
            f"{unseen.sum()} age bins, between {ages[0]:.3g} and {ages[1]:.3g} Gyr, put no stars in the fitted bins. "
            "They are marked unconstrained, and the mass and the cumulative history hold only the ages that are seen."
        )
        yield Notice("unseen_ages", "serious" if unseen[-1] else "caution", text, "hess.magnitude_bins")
    room = np.minimum(x - likelihood.lower, likelihood.upper - x)
    for index, name in enumerate(likelihood.names, likelihood.n_masses):
        shapes = index >= likelihood.n_amplitudes and likelihood.varied[index]
        if shapes and room[index] < 1e-6 * likelihood.step[index]:
            setting = "metallicity.priors" if index < likelihood.first_extra else "population.fit"
            yield Notice(
                "at_bound", "note", f"The best fit's {name} is at its bound, {x[index]:.3g}.", setting
            )


def _starts(likelihood: Likelihood) -> list[Floats]:
    problem, count = likelihood.problem, likelihood.n_amplitudes
    stars = np.where(likelihood.varied[:count], likelihood.stars, np.inf)
    amplitudes = (
        likelihood.counts.sum()
        / count
        / np.maximum(stars, 1e-3 * np.median(likelihood.stars[: likelihood.n_masses]))
    )
    mean, precision = likelihood.priors.mean[:count], likelihood.priors.precision[:count]
    amplitudes = np.where(
        precision > 0, np.minimum(amplitudes, np.abs(mean) + (precision + 1e-300) ** -0.5), amplitudes
    )
    if problem.relation is None:
        return [np.concatenate([amplitudes, likelihood.centres])]
    names = [*problem.relation.names, "sigma"]
    shapes = set()
    for index, values in enumerate(problem.relation.starts(problem.mh_nodes[0], problem.mh_nodes[-1])):
        given = problem.start if index == 0 else {name: problem.start[name] for name in problem.fixed}
        shapes.add(tuple(given.get(name, value) for name, value in zip(names, [*values, 0.25], strict=True)))
    starts = [np.concatenate([amplitudes, shape, likelihood.centres]) for shape in sorted(shapes)]
    return [np.where(likelihood.varied, np.clip(x, likelihood.lower, likelihood.upper), x) for x in starts]


def _balanced(likelihood: Likelihood, x: Floats) -> Point:
    """A few expectation-maximisation steps on the amplitudes, which cannot overshoot."""
    rows = np.concatenate([likelihood.evaluate(x).rows, likelihood.background_rows])
    np.maximum(rows, 0, out=rows)
    x = x.copy()
    balance(x[: likelihood.n_amplitudes], rows, likelihood.offset, likelihood.counts, 8)
    return likelihood.evaluate(x)


def each_alone(
    likelihood: Likelihood, rows: Floats, monitor: Monitor
) -> tuple[Floats, Floats, Floats, Floats]:
    """Fit each of the packed `rows` alone, with the backgrounds.

    Returns
    -------
    mass : (row,)
    scales : (row, background)
    model : (row, occupied bin + 1)
    penalty : (row,)
        -ln of the priors on those scales.
    """
    counts, backgrounds = likelihood.counts, likelihood.background_rows.astype(float)
    mass, scales = np.empty(len(rows)), np.empty((len(rows), len(backgrounds)))
    model, own = np.empty(rows.shape), slice(likelihood.n_masses, likelihood.n_amplitudes)
    priors = np.array([likelihood.priors.mean[own], likelihood.priors.precision[own]])

    def fit_some(start: int) -> None:
        monitor.check()
        some = slice(start, start + _ROWS_AT_ONCE)
        fit_alone(rows[some], backgrounds, priors, likelihood.offset, counts, mass[some], scales[some])
        model[some] = mass[some, None] * rows[some] + scales[some] @ backgrounds + likelihood.offset

    thread_map(fit_some, range(0, len(rows), _ROWS_AT_ONCE))
    return mass, scales, model, (scales - priors[0]) ** 2 @ priors[1] / 2


def mean_mh_penalty(problem: Problem) -> Floats:
    """(mh,): -2 ln of the prior on the metallicity of a single population."""
    mean, sigma = problem.priors.get("mean_mh", (0.0, np.inf))
    return ((problem.mh_nodes - mean) / sigma) ** 2


def _one_at_a_time(likelihood: Likelihood, x: Floats, monitor: Monitor) -> tuple[Floats, Floats]:
    """The deviance (log_age, mh) of each template alone with the backgrounds, and the best one's vector."""
    rows = likelihood.templates.pool[0].reshape(likelihood.n_masses, -1)
    mass, scales, model, penalty = each_alone(likelihood, rows, monitor)
    counts = likelihood.counts
    misfit = np.array([(np.log(counts / one[:-1]) - 1) @ counts for one in model])
    deviance = 2 * (penalty + model[:, -1] + misfit)
    deviance = deviance.reshape(likelihood.shape) + mean_mh_penalty(likelihood.problem)
    best, x = deviance.argmin(), x.copy()
    x[: mass.size] = 0
    x[best], x[mass.size : likelihood.n_amplitudes] = mass[best], scales[best]
    return deviance, x
