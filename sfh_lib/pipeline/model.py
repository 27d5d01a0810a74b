"""The model of a run: from named parameters to expected counts, and their derivatives."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
import xarray as xr

from sfh_lib.arrays import Floats, Ints
from sfh_lib.errors import InputError, suggest
from sfh_lib.inference.problem import Background, Extra, Problem
from sfh_lib.pipeline.inputs import RunInputs
from sfh_lib.pipeline.observations import Observations
from sfh_lib.pipeline.parameters import Searched, diagram_name, fitted_settings, searched_parameters
from sfh_lib.population.metallicity import RELATIONS
from sfh_lib.runtime import kernel, thread_map
from sfh_lib.settings.base import gaussian_prior
from sfh_lib.settings.run import RunConfig

BINARY_SHARE = "binary_share"
"""Templates are linear in the share of the mass that is in binaries, so that is fitted in place of the fraction."""


@dataclass(frozen=True, eq=False)
class Model:
    """A run's model, with its templates at some `values`. Whatever those leave out is as the run sets it."""

    base: RunInputs
    values: Mapping[str, float] = field(default_factory=dict)

    def at(self, values: Mapping[str, float]) -> "Model":
        """The model at other values."""
        return replace(self, values={**self.values, **values})

    @cached_property
    def searched(self) -> list[Searched]:
        return searched_parameters(self.base.config)

    @cached_property
    def inputs(self) -> RunInputs:
        """The inputs at `values`. The templates of a search are many and never asked for again: none goes to disk."""
        changes = fitted_settings(self.base.config, self.values)
        if not changes:
            return self.base
        return replace(self.base.changed(changes), memo=replace(self.base.memo, disk=False))

    @property
    def binary_share(self) -> float:
        given = self.inputs.stars.binaries.mass_share(self.base.config.population.binary_fraction)
        return self.values.get(BINARY_SHARE, given)

    def scale(self, diagram: int) -> float:
        """The mass that a diagram covers, over the first one's."""
        given = self.base.config.all_diagrams[diagram].scale
        return self.values.get(diagram_name("scale", diagram), 1.0) if given == "fit" else given

    def background(self, diagram: int) -> Floats:
        """(magnitude, color): the stars that the background puts in a diagram."""
        one = self.inputs.diagrams[diagram]
        if one.background is None:
            return np.zeros(one.observations.hess.shape)
        return one.background * self.values.get(diagram_name("background", diagram), one.own.background.scale)

    def problem(self, searching: bool = False) -> Problem:
        """What the optimiser and the samplers take. With `searching`, the searched values are free in it too."""
        inputs, config = self.inputs, self.base.config
        counts = [_used_counts(one.observations) for one in inputs.diagrams]
        owner = np.repeat(np.arange(len(counts)), [part.size for part in counts])
        stars, share = inputs.stars, self.binary_share
        metallicity = _metallicity(config, stars.mh)

        base = self._mixed(1 - share, share)
        reached = base.max(axis=(0, 1)) > 0
        varied = [self._linearised(one, base) for one in self.searched if searching]
        if "binary_fraction" in config.population.fit:
            prior = gaussian_prior(config.population.priors, "population", "binary_fraction")
            if prior is not None:
                mean = stars.binaries.mass_share(prior[0])
                prior = (mean, (stars.binaries.mass_share(prior[0] + 1e-6) - mean) / 1e-6 * prior[1])
            varied.append((Extra(BINARY_SHARE, share, 0.0, 1.0, 0.3, prior), self._mixed(-1.0, 1.0)))

        backgrounds = []
        for index, one in enumerate(inputs.diagrams):
            own = owner == index
            if not counts[index][reached[own]].any():
                raise InputError(
                    f"The isochrones miss the stars of the diagram{f' (number {index + 1})' if index else ''}: "
                    "no template reaches a bin that holds one. "
                    f"Check population.distance_modulus ({inputs.config.population.distance_modulus}), "
                    "the order of the filters, the ages and the completeness."
                )
            if one.own.scale == "fit":
                if "binary_fraction" in config.population.fit:
                    raise InputError(
                        "A diagram's scale and the binary fraction cannot both be fitted. Fix one of them."
                    )
                extra = Extra(diagram_name("scale", index), self.scale(index), 1e-4, 1e4, 0.5)
                varied.append((extra, base * (own / extra.value).astype(np.float32)))
            if one.background is not None:
                joined = np.zeros(owner.size)
                joined[own] = one.background[one.observations.observed["used"].values]
                if not joined.any():
                    raise InputError(
                        "No star of background.file lies in the fitted bins. Check its columns and filters."
                    )
                backgrounds.append(
                    Background(diagram_name("background", index), joined, one.own.background.scale)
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

    def _mixed(self, single: float, binary: float) -> Floats:
        """(log_age, mh, used bin): a sum of the single and binary parts, over all diagrams, at their scales."""
        pieces = []
        for index, one in enumerate(self.inputs.diagrams):
            bins, scale = np.flatnonzero(one.observations.observed["used"].values), self.scale(index)
            pieces.append(_mix(one.templates, scale * single, scale * binary, bins))
        return np.concatenate(pieces, axis=-1) if len(pieces) > 1 else pieces[0]

    def _linearised(self, one: Searched, base: Floats) -> tuple[Extra, Floats]:
        value, step, share = self.values[one.name], one.linear_span / 2, self.binary_share
        ends = np.clip([value - step, value + step], one.axis[0], one.axis[-1])
        below, above = (self.at({one.name: end})._mixed(1 - share, share) for end in ends)
        slope = np.clip((above - below) / np.float32(ends[1] - ends[0]), -base / step, base / step)
        extra = Extra(one.name, value, one.axis[0], one.axis[-1], np.diff(one.axis).min(), one.prior, False)
        return extra, slope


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


def _used_counts(seen: Observations) -> Floats:
    diagram = seen.observed
    counts = diagram["observed"].values[diagram["used"].values].astype(float)
    if counts.any():
        return counts
    if diagram["observed"].any():
        raise InputError("The masks leave no stars in the diagram. Check hess.include and hess.exclude.")
    catalog, where = seen.catalog, ""
    if catalog is not None and len(catalog.magnitudes):
        low, high = np.percentile(catalog.magnitudes @ seen.hess.projection.T, [1, 99], axis=0)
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
