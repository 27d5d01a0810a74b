"""From a run's stages to the problem that the optimiser and the samplers take."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from sfh_lib.arrays import Floats, Ints
from sfh_lib.errors import InputError, suggest
from sfh_lib.inference.problem import Background, Extra, Problem
from sfh_lib.pipeline.stages import Stages
from sfh_lib.population.metallicity import RELATIONS
from sfh_lib.runtime import Monitor, kernel, thread_map
from sfh_lib.settings.base import is_number
from sfh_lib.settings.run import RunConfig

BINARY_SHARE = "binary_share"
"""Templates are linear in the share of the mass that is in binaries, so that is fitted in place of the fraction."""


class Linearised(NamedTuple):
    """A further parameter, with the templates' derivative by it, taken over `step` to each side."""

    extra: Extra
    derivative: Floats
    step: float


def diagram_name(name: str, diagram: int) -> str:
    """The name of a parameter that each diagram has: `background`, then `background_2` and so on."""
    return f"{name}_{diagram + 1}" if diagram else name


def gaussian_prior(config: RunConfig, name: str) -> tuple[float, float] | None:
    """The (mean, sigma) given for a fitted population value."""
    prior = config.population.priors.get(name)
    if prior is None:
        return None
    if not (
        isinstance(prior, list | tuple) and len(prior) == 2 and all(map(is_number, prior)) and prior[1] > 0
    ):
        raise InputError(
            f"population.priors.{name} = {prior!r} is not valid. Write [mean, sigma], with sigma above 0."
        )
    return prior[0], prior[1]


def mixed_templates(
    stages: Stages, config: RunConfig, weights: tuple[float, float], monitor: Monitor
) -> Floats:
    """(log_age, mh, used bin): a sum of the single and binary parts, over all diagrams, at their fixed scales."""
    pieces = []
    for index, diagram in enumerate(config.all_diagrams):
        bins = np.flatnonzero(stages.observed(config, index, monitor)["used"].values)
        scale = 1.0 if diagram.scale == "fit" else diagram.scale
        pieces.append(
            _mix(stages.templates(config, index, monitor), scale * weights[0], scale * weights[1], bins)
        )
    return np.concatenate(pieces, axis=-1) if config.diagrams else pieces[0]


def _mix(templates: xr.Dataset, single: float, binary: float, bins: Ints) -> Floats:
    parts = [templates[name].values for name in ("single", "binary")]
    ages, nodes = parts[0].shape[:2]
    singles, binaries = (part.reshape(ages, nodes, -1) for part in parts)
    out = np.empty((ages, nodes, bins.size), np.float32)
    thread_map(lambda age: _gather(singles[age], binaries[age], single, binary, bins, out[age]), range(ages))
    return out


@kernel
def _gather(singles: Floats, binaries: Floats, single: float, binary: float, bins: Ints, out: Floats) -> None:
    for node in range(len(out)):
        for index in range(bins.size):
            place = np.uint64(bins[index])
            out[node, index] = single * singles[node, place] + binary * binaries[node, place]


def build_problem(
    stages: Stages, config: RunConfig, monitor: Monitor, linearised: Sequence[Linearised] = ()
) -> Problem:
    """The fit at the config's distance, extinction and IMF."""
    observed = [stages.observed(config, index, monitor) for index in range(len(config.all_diagrams))]
    counts = [_used_counts(stages, config, index, diagram) for index, diagram in enumerate(observed)]
    owner = np.repeat(np.arange(len(counts)), [part.size for part in counts])
    stars = stages.stars(config)
    metallicity = _metallicity(config, stars.mh)

    fraction = config.population.binary_fraction
    share = stars.binaries.mass_share(fraction)
    base = mixed_templates(stages, config, (1 - share, share), monitor)
    reached = base.max(axis=(0, 1)) > 0
    # In a template's far tails a difference quotient dwarfs the template, and would turn the model negative.
    varied = [(extra, np.clip(slope, -base / step, base / step)) for extra, slope, step in linearised]
    if "binary_fraction" in config.population.fit:
        prior = gaussian_prior(config, "binary_fraction")
        if prior is not None:
            mean = stars.binaries.mass_share(prior[0])
            prior = (mean, (stars.binaries.mass_share(prior[0] + 1e-6) - mean) / 1e-6 * prior[1])
        extra = Extra(BINARY_SHARE, share, 0.0, 1.0, 0.3, prior, True)
        varied.append((extra, mixed_templates(stages, config, (-1.0, 1.0), monitor)))

    backgrounds = []
    for index, diagram in enumerate(config.all_diagrams):
        own = owner == index
        if not counts[index][reached[own]].any():
            raise InputError(
                f"The isochrones miss the stars of the diagram{f' (number {index + 1})' if index else ''}: "
                "no template reaches a bin that holds one. "
                f"Check population.distance_modulus ({config.population.distance_modulus}), "
                "the order of the filters, the ages and the completeness."
            )
        if diagram.scale == "fit":
            if "binary_fraction" in config.population.fit:
                raise InputError(
                    "A diagram's scale and the binary fraction cannot both be fitted. Fix one of them."
                )
            varied.append((Extra(diagram_name("scale", index), 1.0, 1e-4, 1e4, 0.5, None, True), base * own))
        image = stages.background(config, index)
        if image is not None:
            joined = np.zeros(owner.size)
            joined[own] = image[observed[index]["used"].values]
            if not joined.any():
                raise InputError(
                    "No star of background.file lies in the fitted bins. Check its columns and filters."
                )
            backgrounds.append(
                Background(diagram_name("background", index), joined, diagram.background.scale)
            )

    return Problem(
        counts=np.concatenate(counts),
        parts=np.stack([base, *(part for _, part in varied)]) if varied else base[None],
        ages=stars.ages,
        mh_nodes=stars.mh,
        extras=[extra for extra, _ in varied],
        backgrounds=backgrounds,
        **metallicity,
    )


def _used_counts(stages: Stages, config: RunConfig, index: int, diagram: xr.Dataset) -> Floats:
    counts = diagram["observed"].values[diagram["used"].values].astype(float)
    if counts.any():
        return counts
    if diagram["observed"].any():
        raise InputError("The masks leave no stars in the diagram. Check hess.include and hess.exclude.")
    catalog, where = stages.catalog(config, index), ""
    if catalog is not None and len(catalog.magnitudes):
        low, high = np.percentile(
            catalog.magnitudes @ stages.hess_grid(config, index).projection.T, [1, 99], axis=0
        )
        where = f" Most lie at colours {low[1]:.2f} to {high[1]:.2f} and magnitudes {low[0]:.1f} to {high[0]:.1f}."
    raise InputError(
        f"There are no stars in the diagram.{where} Check hess.color_bins and hess.magnitude_bins."
    )


def _metallicity(config: RunConfig, mh: Floats) -> Mapping[str, Any]:
    """The arguments of `Problem` that [metallicity] sets."""
    settings = config.metallicity
    models = [*RELATIONS, "free", "single"]
    if settings.model not in models:
        raise InputError(f"Unknown metallicity.model '{settings.model}'. {suggest(settings.model, models)}")
    if settings.model in ("free", "single"):
        return {"relation": None, "start": {}, "fixed": (), "single": settings.model == "single"}
    relation = settings.relation(mh)
    names = [*relation.names, "sigma"]
    start = {name: getattr(settings, name) for name in names if getattr(settings, name, None) is not None}
    for name in settings.fixed:
        if name not in names:
            raise InputError(
                f"metallicity.fixed names '{name}', which this model lacks. {suggest(name, names)}"
            )
        if name not in start:
            raise InputError(f"metallicity.fixed names '{name}', which has no value. Set metallicity.{name}.")
    return {"relation": relation, "start": start, "fixed": tuple(settings.fixed)}
