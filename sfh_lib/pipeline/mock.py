"""The mock galaxy of a run file's [simulate] table."""

from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from sfh_lib.arrays import Floats
from sfh_lib.errors import InputError, suggest
from sfh_lib.io.records import ArtificialStars, Catalog
from sfh_lib.observation.noise import NoiseModel
from sfh_lib.pipeline.memo import Memo
from sfh_lib.pipeline.stellar import StellarInputs
from sfh_lib.population.ages import AgeBins, to_gyr
from sfh_lib.population.metallicity import node_weights
from sfh_lib.runtime import Monitor, atomic_path
from sfh_lib.settings.base import is_number
from sfh_lib.settings.metallicity import MetallicitySettings
from sfh_lib.settings.population import PopulationSettings
from sfh_lib.settings.run import RunConfig
from sfh_lib.settings.simulate import SimulateSettings
from sfh_lib.simulate.galaxy import Galaxy
from sfh_lib.simulate.histories import mass_shares


@dataclass(frozen=True, eq=False)
class Mock:
    """A synthetic galaxy.

    Attributes
    ----------
    stars
        The recovered systems, as `Galaxy.observe` gives them. Field stars have only a `magnitude`.
    truth
        `sfr`, `cum_sfh`, `mh` and `mass` on log_age, with the true parameters as attributes.
    """

    stars: xr.Dataset
    truth: xr.Dataset

    @cached_property
    def catalog(self) -> Catalog:
        return Catalog(tuple(self.stars["filter"].values.tolist()), self.stars["magnitude"].values)

    def write(self, path: str | Path) -> None:
        """Write the stars as ECSV, with a column named after each filter."""
        from astropy.table import Table

        table = Table(meta={"synthetic": True} | self.truth.attrs)
        for variable, prefix in (("magnitude", ""), ("true_magnitude", "true_")):
            for name in self.catalog.filters:
                table[prefix + name] = self.stars[variable].sel(filter=name).values.round(5)
                table[prefix + name].unit = "mag"
        for name in ("log_age", "mh", "primary_mass", "secondary_mass"):
            table[name] = self.stars[name].values.round(6)
            table[name].unit = "solMass" if name.endswith("mass") else None
        with atomic_path(Path(path)) as scratch:
            table.write(scratch, format="ascii.ecsv")


def true_settings(config: RunConfig, index: int) -> RunConfig:
    """The run with the true population of its diagram `index`, and without what only bears on the fit."""
    fitting = ("hess", "background", "noise", "metallicity", "uncertainty", "systematics", "name")

    def bare(values: dict[str, Any]) -> dict[str, Any]:
        return {key: value for key, value in values.items() if key not in fitting}

    true = config.population.to_dict() | config.all_diagrams[index].simulate.population
    population = PopulationSettings.from_dict(true, "simulate.population", Path())
    others = {"diagrams": [bare(other.to_dict()) for other in config.diagrams]}
    values = bare(config.to_dict()) | others
    return RunConfig(values | {"population": population.without("fit", "priors", "search").to_dict()})


def simulate_run(
    config: RunConfig,
    index: int,
    observer: NoiseModel | ArtificialStars,
    *,
    memo: Memo,
    monitor: Monitor | None = None,
) -> Mock:
    """Draw and observe the galaxy of a run's diagram `index`. `config` is as `true_settings` gives it."""
    diagram, true, stellar = config.all_diagrams[index], config.population, StellarInputs(config, index, memo)
    settings, (ages, mh_nodes) = diagram.simulate, stellar.nodes
    shares = mass_shares(settings.sfh, ages)
    weights, parameters = _metallicities(settings, ages, mh_nodes, shares)
    galaxy = stellar.galaxy(shares[:, None] * weights)
    mass = _mass_formed(settings, galaxy) * (1.0 if diagram.scale == "fit" else diagram.scale)
    galaxy = replace(galaxy, mass=galaxy.mass * mass)
    # Diagrams that share a seed must not share their noise.
    rng = np.random.default_rng([settings.seed, index])
    stars = galaxy.observe(observer, rng, monitor)
    if settings.field:
        field = xr.Dataset({"magnitude": (("star", "filter"), _field_stars(settings, rng))})
        stars = xr.concat([stars, field], "star", data_vars="all")
    for name in ("distance_modulus", "av", "dav", "binary_fraction"):
        parameters[name] = float(getattr(true, name))
    if galaxy.imf.slope is not None:
        parameters["imf_slope"] = galaxy.imf.slope
    return Mock(stars, _truth(ages, shares * mass, weights @ mh_nodes).assign_attrs(parameters))


def _metallicities(
    settings: SimulateSettings, ages: AgeBins, mh_nodes: Floats, shares: Floats
) -> tuple[Floats, dict[str, float]]:
    """The weight of each (age, node), and the true parameters."""
    table = dict(settings.metallicity)
    if table.get("model") == "single":
        mh = table.get("mh", np.nan)
        node = np.isclose(mh_nodes, mh if is_number(mh) else np.nan, atol=1e-6)
        if set(table) != {"model", "mh"} or not node.any():
            raise InputError(
                'simulate.metallicity with model = "single" takes only `mh`, which must be one of '
                f"isochrones.mh: {', '.join(f'{value:g}' for value in mh_nodes)}."
            )
        return np.tile(node / node.sum(), (len(ages), 1)), {}
    shape = {
        key: table.pop(key) for key in ("model", "table", "knots_gyr", "monotonic", "sigma") & table.keys()
    }
    options = MetallicitySettings.from_dict(shape, "simulate.metallicity", Path())
    relation = options.relation(mh_nodes)
    for key in table.keys() - set(relation.names):
        raise InputError(
            f"Unknown key '{key}' in simulate.metallicity. {suggest(key, [*relation.names, *shape])}"
        )
    for name, low, high in zip(relation.names, relation.lower, relation.upper, strict=True):
        if not (is_number(table.get(name)) and low <= table[name] <= high):
            raise InputError(f"simulate.metallicity needs `{name}`, a number from {low:g} to {high:g}.")
    if options.sigma is None:
        raise InputError("simulate.metallicity needs `sigma`, the spread in [M/H] at one age.")
    parameters = {name: float(table[name]) for name in relation.names}
    mu = relation.mean(np.array(list(parameters.values())), ages.age_gyr, shares)[0]
    sigma = float(options.sigma)
    return node_weights(mh_nodes, mu, sigma)[0], parameters | {"sigma": sigma}


def _mass_formed(settings: SimulateSettings, unit_galaxy: Galaxy) -> float:
    if not settings.absolute_magnitude:
        return float(settings.mass)
    (name, target), *others = settings.absolute_magnitude.items()
    if others or name not in settings.filters or not (is_number(target) and -25 <= target <= 10):
        raise InputError(
            "simulate.absolute_magnitude needs one of simulate.filters and a magnitude from -25 to 10, "
            f"as {{ {settings.filters[0]} = -9.5 }}."
        )
    return float(10 ** (0.4 * (unit_galaxy.absolute_magnitudes()[settings.filters.index(name)] - target)))


def _field_stars(settings: SimulateSettings, rng: np.random.Generator) -> Floats:
    """Measured magnitudes, even over a box in the last filter and in the first minus the last."""
    field = settings.field
    try:
        if set(field) != {"stars", "color", "magnitude"} or field["stars"] > 1e7:
            raise ValueError
        (blue, red), (bright, faint) = field["color"], field["magnitude"]
        size = (rng.poisson(field["stars"]), 1)
        color, magnitude = rng.uniform(blue, red, size), rng.uniform(bright, faint, size)
    except (TypeError, ValueError, OverflowError) as error:
        raise InputError(
            "Write simulate.field as { stars = 500, color = [-0.5, 2.0], magnitude = [18.0, 28.0] }, "
            "with at most 1e7 stars."
        ) from error
    return magnitude + color * np.linspace(1, 0, len(settings.filters))


def _truth(ages: AgeBins, mass: Floats, mh: Floats) -> xr.Dataset:
    formed = np.append(0, np.cumsum(mass[::-1])) / mass.sum()
    attrs = {"mass_formed": float(mass.sum()), "mean_mh": float(mass @ mh / mass.sum())}
    for percent in (50, 90):
        attrs[f"tau{percent}_gyr"] = float(np.interp(percent / 100, formed, to_gyr(ages.edges[::-1])))
    columns = {"sfr": mass / ages.duration_yr, "cum_sfh": formed[:0:-1], "mh": mh, "mass": mass}
    return xr.Dataset(
        {name: ("log_age", values) for name, values in columns.items()},
        coords={"log_age": ages.young, "log_age_old": ("log_age", ages.old)},
        attrs=attrs,
    )
