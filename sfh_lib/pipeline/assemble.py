"""From a solution and its samples to a `Result`."""

import math
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from sfh_lib.arrays import Floats
from sfh_lib.inference.goodness import goodness_of_fit
from sfh_lib.inference.history import history, tau
from sfh_lib.inference.uncertainty import Samples
from sfh_lib.notices import ranked
from sfh_lib.pipeline.diagrams import model_diagram
from sfh_lib.pipeline.fingerprint import checksum
from sfh_lib.pipeline.model import BINARY_SHARE, Model
from sfh_lib.pipeline.search import Solution, cell_edges
from sfh_lib.population.ages import AgeBins, to_gyr
from sfh_lib.results.result import Result
from sfh_lib.settings.base import grid_values
from sfh_lib.settings.idle import idle_settings
from sfh_lib.settings.run import RunConfig
from sfh_lib.version import __version__

_INTERVAL = (0.16, 0.84)
_POOR_FIT_SIGMA = 5


def assemble(model: Model, solution: Solution, samples: Samples | None, timings: dict[str, float]) -> Result:
    """Derive everything that is reported. `model` is at the solution's values."""
    best, config, inputs = solution.fit, model.base.config, model.inputs
    stars = inputs.stars
    ages, mh = stars.ages, stars.mh
    parameters = {
        name: getattr(config.population, name) for name in ("distance_modulus", "av", "binary_fraction")
    }
    parameters |= best.parameters | solution.values
    if BINARY_SHARE in parameters:
        parameters["binary_fraction"] = float(stars.binaries.fraction(parameters.pop(BINARY_SHARE)))

    groups = _diagrams(model, best.mass)
    merge = config.uncertainty.merge_log_age
    groups["sfh"] = history(best, samples, None if merge is None else grid_values(merge))
    percents = sorted({50, 90, *config.uncertainty.tau})
    headline = _headline(ages, mh, best.mass.sum(axis=1), best.mass.sum(axis=0), percents)
    intervals: dict[str, Any] = {}
    mdf = np.full((3, mh.size), np.nan)
    mdf[0] = best.mass.sum(axis=0) / best.mass.sum()
    if samples is not None:
        posterior = samples.posterior
        if BINARY_SHARE in posterior:
            share = posterior[BINARY_SHARE]
            posterior = posterior.assign(binary_fraction=(share.dims, stars.binaries.fraction(share.values)))
            posterior = posterior.drop_vars(BINARY_SHARE)
        by_age, by_mh = (posterior[name].transpose("chain", "draw", ...).values for name in ("mass", "mdf"))
        derived = _headline(ages, mh, by_age, by_mh, percents)
        posterior = posterior.assign({name: (("chain", "draw"), values) for name, values in derived.items()})
        scalars = {str(name): draws for name, draws in posterior.data_vars.items() if draws.ndim == 2}
        intervals = {name: np.quantile(draws, _INTERVAL) for name, draws in scalars.items()}
        mdf[1:] = np.quantile(by_mh / by_mh.sum(axis=-1, keepdims=True), _INTERVAL, axis=(0, 1))
        groups["posterior"] = posterior
        if samples.sample_stats is not None:
            groups["sample_stats"] = samples.sample_stats
    groups["population"] = xr.Dataset(
        {"mass": (("log_age", "mh"), best.mass, {"units": "solMass"})}
        | {name: ("mh", values) for name, values in zip(("mdf", "mdf_lo", "mdf_hi"), mdf, strict=True)},
        {"log_age": ages.young, "log_age_old": ("log_age", ages.old), "mh": mh},
    )
    if config.synthetic:
        groups["truth"] = inputs.diagrams[0].mock.truth

    sampler: dict[str, Any] = {"method": "none", "reason": "", "prior": config.uncertainty.prior}
    sampler |= dict.fromkeys(("min_ess", "max_rhat", "divergences"))
    warnings = [*idle_settings(config), *solution.notices, *best.warnings]
    for one in inputs.diagrams:
        warnings += [*one.observations.notices(), *one.stellar.notices(best.mass, parameters.get("sigma"))]
    if samples is not None:
        sampler |= {"method": samples.method, "reason": samples.reason} | samples.diagnostics
        warnings += samples.warnings
    if solution.likelihood_map is not None:
        groups["likelihood_map"] = grid = solution.likelihood_map
        if config.metallicity.model == "single":
            age, node = np.unravel_index(best.mass.argmax(), best.mass.shape)
            parameters |= {"log_age": grid["log_age"].values[age], "mh": mh[node]}
            intervals = _marginal_intervals(grid, ages, warnings)
            sampler |= {
                "method": "grid",
                "reason": "A single population's intervals are marginals of its likelihood map.",
            }

    diagrams = [groups[f"diagram_{index}"] for index in range(len(config.all_diagrams))]
    counts = np.concatenate([one["observed"].values[one["used"].values] for one in diagrams])
    goodness = goodness_of_fit(counts, best.model, best.n_free)
    if goodness["z"] > _POOR_FIT_SIGMA:
        warnings.append(
            f"The deviance is {goodness['z']:.0f} sigma above what a true model would give, so the intervals, which "
            "hold random errors only, are too narrow. Look at the residuals, and measure the systematic errors."
        )
    grids = [one.stellar.isochrones for one in inputs.diagrams]
    summary = {
        "name": config.name,
        "synthetic": any(diagram.synthetic for diagram in config.all_diagrams),
        "approximate_filters": any(grid.approximate for grid in grids),
        "n_stars": round(float(counts.sum())),
        "n_templates": best.mass.size,
        "deviance": best.deviance,
        "converged": solution.converged,
        "goodness_of_fit": goodness,
        **headline,
        "surviving_mass": (inputs.surviving(parameters["binary_fraction"]) * best.mass).sum(),
        "parameters": parameters,
        "intervals": intervals,
        "sampler": sampler,
        "within_bin": ages.within_bin,
        "timings": timings,
        "notices": [notice.to_dict() for notice in ranked(warnings)],
        "warnings": [notice.text for notice in ranked(warnings)],
        "version": __version__,
        "credit": grids[0].credit,
        "inputs": _checksums(config, [path for grid in grids for path in grid.paths]),
    }
    caveats = [key.replace("_", " ") for key in ("synthetic", "approximate_filters") if summary[key]]
    for name in ("sfh", "population", *(f"diagram_{index}" for index in range(len(diagrams)))):
        groups[name].attrs["caveats"] = ", ".join(caveats)
    return Result(config, _plain(summary), groups)


def _diagrams(model: Model, mass: Floats) -> dict[str, xr.Dataset]:
    groups = {}
    for index, one in enumerate(model.inputs.diagrams):
        groups[f"diagram_{index}"], groups[f"sources_{index}"] = model_diagram(
            one.observations.observed,
            one.templates,
            mass * model.scale(index),
            model.binary_share,
            model.background(index),
        )
    return groups


def _headline(
    ages: AgeBins, mh: Floats, by_age: Floats, by_mh: Floats, percents: list[float]
) -> dict[str, Any]:
    """The headline numbers of one history, or of many along the leading axes."""
    taus = {f"tau{percent:g}_gyr": tau(ages, by_age, percent) for percent in percents}
    return {"mass_formed": by_age.sum(axis=-1), **taus, "mean_mh": by_mh @ mh / by_mh.sum(axis=-1)}


def _marginal_intervals(grid: xr.Dataset, ages: AgeBins, warnings: list[str]) -> dict[str, Floats]:
    intervals: dict[str, Floats] = {}
    for name in map(str, grid["deviance"].dims):
        chance = grid[f"marginal_{name}"].values
        if chance.size == 1:
            continue
        below = np.append(0, np.cumsum(chance))
        intervals[name] = np.interp(_INTERVAL, below, cell_edges(grid[name].values))
        if name == "log_age":
            intervals["tau50_gyr"] = np.interp(_INTERVAL, below, to_gyr(ages.edges))
        if chance.max() > 0.9:
            warnings.append(
                f"One step of {name} holds most of the likelihood, so its interval is the grid's. Use a finer step."
            )
        if max(chance[0], chance[-1]) > 0.16:
            warnings.append(
                f"The likelihood reaches the edge of the grid in {name}. Widen its range if you can."
            )
    if "mh" in intervals:
        intervals["mean_mh"] = intervals["mh"]
    return intervals


def _checksums(config: RunConfig, isochrone_paths: list[Any]) -> dict[str, str]:
    """By file name, since results are shared and folders are private; by path where names clash."""
    named = [getattr(table, key) for table, key in config.path_settings() if key != "files"]
    checksums = {}
    for path in dict.fromkeys(map(str, [*named, *isochrone_paths])):
        if Path(path).is_file():
            checksums[path if Path(path).name in checksums else Path(path).name] = checksum(path)
    return checksums


def _plain(value: Any) -> Any:
    """What strict JSON can hold: no numpy types, and null for NaN."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
