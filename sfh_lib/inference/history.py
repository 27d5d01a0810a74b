"""From masses formed to the quantities that are published."""

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from sfh_lib.arrays import Floats
from sfh_lib.errors import InputError
from sfh_lib.inference.optimise import Fit
from sfh_lib.inference.uncertainty import Samples
from sfh_lib.population.ages import AgeBins, to_gyr


def cumulative(mass: Floats) -> Floats:
    """The share of the mass (..., age bin) that formed before each bin's young edge."""
    before = np.cumsum(mass[..., ::-1], axis=-1)[..., ::-1]
    return before / before[..., :1]


def tau(ages: AgeBins, mass: Floats, percent: float) -> Floats:
    """The age in Gyr by which `percent` of the mass (..., age bin) had formed."""
    if not 0 < percent < 100:
        raise InputError(f"uncertainty.tau holds {percent}. Give percentages between 0 and 100.")
    young = cumulative(mass)
    old = np.concatenate([young[..., 1:], np.zeros_like(young[..., :1])], axis=-1)
    index = (young >= percent / 100).sum(axis=-1) - 1
    high, low = (np.take_along_axis(edge, index[..., None], -1)[..., 0] for edge in (young, old))
    edges = to_gyr(ages.edges)
    return edges[index + 1] - (percent / 100 - low) / (high - low) * np.diff(edges)[index]


def history(fit: Fit, samples: Samples | None = None, merge_log_age: ArrayLike | None = None) -> xr.Dataset:
    """`sfr`, `cum_sfh`, `mh` and `mass` for each age bin, with their 16% and 84% points.

    `merge_log_age` gives the young edges of wider bins, which are merged draw by draw.
    """
    ages = fit.ages
    starts = np.arange(len(ages))
    if merge_log_age is not None:
        merge_log_age = np.atleast_1d(merge_log_age)
        starts = np.abs(ages.young - merge_log_age[:, None]).argmin(axis=1)
        if np.abs(ages.young[starts] - merge_log_age).max() > 1e-4:
            raise InputError(
                "Each of uncertainty.merge_log_age must be the young edge of one of the fit's age bins."
            )
        starts = np.union1d(0, starts)
    merged = AgeBins(ages.edges[np.append(starts, -1)])

    def quantities(formed: Floats, mh: Floats) -> dict[str, Floats]:
        weight = np.where(np.isnan(mh), 0, formed + 1e-100)  # so that a bin of no mass keeps its metallicity
        formed, metals, weight = (
            np.add.reduceat(values, starts, axis=-1)
            for values in (formed, weight * np.nan_to_num(mh), weight)
        )
        mh = metals / np.where(weight > 0, weight, np.nan)
        return {"sfr": formed / merged.duration_yr, "cum_sfh": cumulative(formed), "mh": mh, "mass": formed}

    best = quantities(fit.mass.sum(axis=1), fit.mh)
    bands = {name: np.full((2, starts.size), np.nan) for name in best}
    empty = best["mass"] == 0
    if samples is not None:
        formed, mh = (samples.posterior[name].values.reshape(-1, len(ages)) for name in ("mass", "mh"))
        bands = {
            name: np.quantile(draws, [0.16, 0.84], axis=0) for name, draws in quantities(formed, mh).items()
        }
        limit = np.maximum.reduceat(samples.upper_limit, starts)
        bands["mass"] = np.where(empty, [0 * empty, np.maximum(bands["mass"][1], limit)], bands["mass"])
        bands["sfr"] = bands["mass"] / merged.duration_yr
    units = {"sfr": "solMass / yr", "cum_sfh": "", "mh": "dex", "mass": "solMass"}
    variables = {
        name + suffix: ("log_age", values, {"units": units[name]})
        for name in best
        for suffix, values in zip(("", "_lo", "_hi"), (best[name], *bands[name]), strict=True)
    }
    coords = {"log_age": merged.young, "log_age_old": ("log_age", merged.old)}
    return xr.Dataset(variables, coords).assign(upper_limit=("log_age", empty))
