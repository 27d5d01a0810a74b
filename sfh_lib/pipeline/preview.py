"""Quick solutions, for drawing while the real one is sought."""

from typing import Any

import numpy as np

from sfh_lib.inference.likelihood import Likelihood
from sfh_lib.inference.optimise import fit, fit_near
from sfh_lib.notices import Notice
from sfh_lib.pipeline.model import Model
from sfh_lib.pipeline.parameters import searched_parameters, uncertain_values
from sfh_lib.pipeline.search import Solution, stars_per_mass
from sfh_lib.pipeline.shifts import Shifts
from sfh_lib.results.result import Result
from sfh_lib.settings.base import Table
from sfh_lib.settings.run import RunConfig


def preview(model: Model, near: Result) -> Solution | None:
    """The optimum next to `near`, at the values that it searched for; or None if it is too unlike this run."""
    config, (ages, mh) = model.base.config, model.base.diagrams[0].stellar.nodes
    mass = near.population.get("maximum_likelihood_mass")
    if (
        mass is None
        or near.config.metallicity.model == "single"
        or not (np.array_equal(mass["log_age"], ages.young) and np.array_equal(mass["mh"], mh))
    ):
        return None
    fitted = near.summary["maximum_likelihood"]["parameters"]
    axes = {one.name: one.axis for one in searched_parameters(near.config) if one.name in fitted}
    own, shifts = searched_parameters(config), Shifts.of(model.base)
    if not all(np.array_equal(one.axis, axes.get(one.name, [])) for one in own):
        return None
    if [one.name for one in uncertain_values(near.config)] != [one.name for one in shifts.uncertain]:
        return None
    values = shifts.giving(fitted) | {one.name: fitted[one.name] for one in own}
    # Another relation may have parameters of the same names.
    alike = config.metallicity.to_dict() == near.config.metallicity.to_dict()
    known = {name: value for name, value in fitted.items() if alike or name == "sigma"}

    likelihood = Likelihood(model.at(values).pooled_problem())
    best = fit_near(likelihood, mass.values, known, model.base.monitor)
    held = f", and keeps its {', '.join(shifts.values(values)).replace('_', ' ')}" if values else ""
    text = f"This preview starts from the last fit{held}. A full fit may differ."
    notice = Notice("sketch", "note" if all(one.bounded for one in model.searched) else "caution", text)
    codes = frozenset(one.code for one in near.notices)
    if not same_models(config, near.config):
        codes |= {"magnitude_system"}
    return Solution(
        stars_per_mass(likelihood.problem),
        best,
        values,
        None,
        best.converged,
        [notice],
        0.0,
        likelihood,
        codes,
    )


def before_search(model: Model) -> Solution | None:
    """The best fit at the values from which a search would start; or None if it would be brief, or there is none."""
    if all(one.bounded for one in model.searched):
        return None
    problem = model.at(model.start).pooled_problem(passing=True)
    best, held = fit(problem, model.base.monitor), ", ".join(Shifts.of(model.base).values(model.start))
    text = f"This preview has not yet fitted the {held.replace('_', ' ')}. A full fit may differ."
    notices = [Notice("not_searched", "caution", text)]
    return Solution(
        stars_per_mass(problem), best, model.start, None, best.converged, notices, 0.0, Likelihood(problem)
    )


def same_models(config: RunConfig, other: RunConfig) -> bool:
    """Whether two runs have their stars, bins and models in the same places."""
    return _placing(config) == _placing(other)


def _placing(config: RunConfig) -> list[dict[str, Any]]:
    tables: list[Table] = [config.population, config.isochrones]
    for one in config.all_diagrams:
        tables += [one.photometry, one.hess.without("include", "exclude")]
    return [table.to_dict() for table in tables]
