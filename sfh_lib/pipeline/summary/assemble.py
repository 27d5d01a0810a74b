"""From a solution and its samples to a `Result`."""

import itertools
from collections import defaultdict
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from sfh_lib.inference.sampling.draws import Samples
from sfh_lib.inference.summaries.goodness import goodness_of_fit
from sfh_lib.notices import ranked
from sfh_lib.pipeline.cache.fingerprint import checksum
from sfh_lib.pipeline.checks.depth import depth_notices
from sfh_lib.pipeline.checks.dust import dust_notices
from sfh_lib.pipeline.checks.history import misfit_notices, phantom_notices, pile_up_notices, relation_notices
from sfh_lib.pipeline.checks.stellar_models import fitted_model_notices, system_notice
from sfh_lib.pipeline.checks.values import at_limit, background_notices, tension_notices
from sfh_lib.pipeline.components import foreground
from sfh_lib.pipeline.model import Model
from sfh_lib.pipeline.parameters import held_notices
from sfh_lib.pipeline.search import Solution
from sfh_lib.pipeline.summary.diagrams import ModelDiagram
from sfh_lib.pipeline.summary.estimate import Estimate, point_estimate
from sfh_lib.pipeline.summary.stragglers import brightest, in_history
from sfh_lib.provenance import CODE
from sfh_lib.results.result import Result, plain
from sfh_lib.results.totals import Budget, budget_dataset, total_bands, total_intervals
from sfh_lib.settings.idle import idle_settings
from sfh_lib.settings.run import RunConfig
from sfh_lib.version import __version__


@dataclass(frozen=True, eq=False)
class Errors:
    """What measuring the errors gave: the draws, the budgets of the numbers and curves, and the time taken."""

    samples: Samples | None = None
    numbers: dict[str, Budget] = field(default_factory=dict)
    curves: dict[str, Budget] = field(default_factory=dict)
    seconds: float = 0.0


def assemble(
    model: Model, solution: Solution, found: Estimate, errors: Errors, timings: dict[str, float]
) -> Result:
    """Everything that is reported. `model` is at the solution's values."""
    best, config, inputs = solution.fit, model.base.config, model.inputs
    groups, modelled = _groups(model, solution, found, errors), []
    likeliest = point_estimate(model, best, "best fit")
    for index, one in enumerate(inputs.diagrams):
        scale, others = model.scale(index), model.components(index)
        own = ModelDiagram(one.templates, model.binary_share, best.mass * scale, found.mass * scale)
        if in_history(config):
            top = brightest(one, likeliest.headline["mean_mh"])
            own = replace(own, history=likeliest.mass * scale, brightest=top)
            others["stragglers"] = own.stragglers
        modelled.append(own)
        background = sum(others.values(), np.zeros(one.observations.hess.shape))
        groups[f"diagram_{index}"] = own.against(one.observations.observed, background)
        images = {name: (("magnitude", "color"), image) for name, image in others.items()}
        groups[f"components_{index}"] = xr.Dataset(images)
    diagrams = [groups[f"diagram_{index}"] for index in range(len(inputs.diagrams))]
    counts, expected = (
        np.concatenate([one[name].values[one["used"].values] for one in diagrams])
        for name in ("observed", "model")
    )
    goodness = goodness_of_fit(counts, expected, best.n_free)
    shares = _shares(diagrams, [groups[f"components_{index}"] for index in range(len(diagrams))])
    limits = at_limit(model, found)

    excess = best.deviance - goodness["expected"]
    dusty = dust_notices(inputs.diagrams[0], diagrams[0], groups["components_0"], excess)
    notices = [
        *depth_notices(model, found.headline["mean_mh"], solution.stars_per_mass),
        *background_notices(model, shares, diagrams[0], groups["components_0"]),
        *(dusty if solution.checks("asks_for_dust") else ()),
        *tension_notices(model, found, limits),
        *held_notices(config),
        *misfit_notices(goodness["z"], bool(errors.numbers)),
        *solution.notices,
        *best.warnings,
        *found.notices,
        *relation_notices(model, found),
        *(errors.samples.warnings if errors.samples else ()),
        *idle_settings(config),
    ]
    for one, own in zip(inputs.diagrams, modelled, strict=True):
        if solution.checks("phantom_ages"):
            notices += phantom_notices(one, own.quoted.sum(axis=1), found.mh, own.by_age)
        notices += [
            *one.observations.notices(),
            *foreground.notices(one),
            *one.stellar.notices(found.mass, found.parameters.get("sigma")),
        ]
        notices += fitted_model_notices(one.stellar, one.observations, own.quoted)
        if not one.own.synthetic and solution.checks("magnitude_system"):
            notices += filter(None, [system_notice(one.stellar, one.observations)])
    if config.metallicity.model != "single":
        notices += pile_up_notices(best.ages, found.mass.sum(axis=1), modelled[0], diagrams[0]["used"].values)

    worst_first = ranked(notices)
    grids = [one.stellar.isochrones for one in inputs.diagrams]
    surviving = np.average(inputs.surviving(float(found.parameters["binary_fraction"])), weights=found.mass)
    summary = {
        "name": config.name,
        "synthetic": any(diagram.synthetic for diagram in config.all_diagrams),
        "approximate_filters": any(notice.code == "approximate_filters" for notice in worst_first),
        "n_stars": round(float(counts.sum())),
        "n_templates": best.mass.size,
        "deviance": best.deviance,
        "converged": solution.converged,
        "goodness_of_fit": goodness,
        "estimate": found.kind,
        **found.headline,
        "surviving_mass": surviving * found.headline["mass_formed"],
        "parameters": found.parameters,
        "components": shares,
        "at_limit": limits,
        "intervals": found.intervals,
        "total_intervals": total_intervals(found.headline | found.parameters, errors.numbers, found.sfh),
        "error_budget": errors.numbers,
        "maximum_likelihood": likeliest.headline | {"parameters": likeliest.parameters},
        "sampler": _sampler(config, errors.samples, bool(found.intervals)),
        "within_bin": best.ages.within_bin,
        "timings": timings | {"sampling_s": errors.seconds},
        "notices": [notice.to_dict() for notice in worst_first],
        "warnings": [notice.text for notice in worst_first],
        "version": __version__,
        "code": CODE,
        "credit": grids[0].credit,
        "inputs": _checksums(config, [path for grid in grids for path in grid.paths]),
    }
    caveats = [key.replace("_", " ") for key in ("synthetic", "approximate_filters") if summary[key]]
    for name in ("sfh", "population", *(f"diagram_{index}" for index in range(len(diagrams)))):
        groups[name].attrs["caveats"] = ", ".join(caveats)
    groups["sfh"].attrs["estimate"] = groups["population"].attrs["estimate"] = found.kind
    # Most previews are replaced before anyone asks for their sources. Until then they hold the templates.
    sources = {
        f"sources_{index}": own.sources if solution.preview else own.sources()
        for index, own in enumerate(modelled)
    }
    return Result(config, plain(summary), groups | sources)


def _groups(model: Model, solution: Solution, found: Estimate, errors: Errors) -> dict[str, xr.Dataset]:
    best, dims, units = solution.fit, ("log_age", "mh"), {"units": "solMass"}
    population = xr.Dataset(
        {"mass": (dims, found.mass, units), "maximum_likelihood_mass": (dims, best.mass, units)}
        | {name: ("mh", values) for name, values in zip(("mdf", "mdf_lo", "mdf_hi"), found.mdf, strict=True)},
        {"log_age": best.ages.young, "log_age_old": ("log_age", best.ages.old), "mh": best.mh_nodes},
    )
    groups = {
        "sfh": found.sfh.assign(total_bands(found.sfh, errors.curves)),
        "population": population,
        "error_budget": budget_dataset(found.sfh, errors.curves) if errors.curves else None,
        "posterior": found.posterior,
        "sample_stats": errors.samples.sample_stats if errors.samples else None,
        "likelihood_map": solution.likelihood_map,
        "truth": model.base.diagrams[0].mock.truth if model.base.config.synthetic else None,
    }
    return {name: group for name, group in groups.items() if group is not None}


def _shares(diagrams: list[xr.Dataset], components: list[xr.Dataset]) -> dict[str, float]:
    """Of the model's stars in the fitted bins of all the diagrams."""
    stars: dict[str, float] = defaultdict(float)
    for diagram, others in zip(diagrams, components, strict=True):
        images = {"galaxy": diagram["model"].values - diagram["background"].values}
        for name, image in (images | {str(name): others[name].values for name in others}).items():
            stars[name] += float(image[diagram["used"].values].sum())
    return {name: count / sum(stars.values()) for name, count in stars.items()}


def _sampler(config: RunConfig, samples: Samples | None, has_intervals: bool) -> dict[str, Any]:
    entry: dict[str, Any] = {"method": "none", "reason": "", "prior": config.uncertainty.prior}
    entry |= dict.fromkeys(("min_ess", "max_rhat", "divergences"))
    if samples is not None:
        return entry | {"method": samples.method, "reason": samples.reason} | samples.diagnostics
    mapped = {
        "method": "grid",
        "reason": "A single population's intervals are marginals of its likelihood map.",
    }
    return entry | mapped if has_intervals else entry


def _checksums(config: RunConfig, isochrone_paths: list[Any]) -> dict[str, str]:
    """By file name, since results are shared and folders are private; with folders only where names clash."""
    named = [getattr(table, key) for table, key in config.path_settings() if key != "files"]
    checksums = {}
    for path in dict.fromkeys(map(str, [*named, *isochrone_paths])):
        if Path(path).is_file():
            names = (Path(*Path(path).parts[-depth:]).as_posix() for depth in itertools.count(1))
            checksums[next(name for name in names if name not in checksums)] = checksum(path)
    return checksums
