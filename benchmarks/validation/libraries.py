"""Aquarius under the built-in filters and libraries, beside real isochrones and the Julia package."""

import numpy as np
import pandas as pd

from sfh_lib import Pipeline

from ._page import case, shared, table

LOG_AGES = (9.0, 9.3, 9.6, 9.8, 10.0)
FORMATS = {"mass_formed": ".3g", "tau50_gyr": ".2f", "mean_mh": ".2f"}
JULIA = {"parsec": "PARSEC", "mist": "MIST", "basti": "BaSTIv2"}
HEADER = ["Models", "Mass formed (Msun)", "tau50 (Gyr)", "Mean [M/H]", *(f"By {age}" for age in LOG_AGES)]


def measured(config):
    """(quantity, 3): each headline value and cumulative share, with the ends of its total interval."""
    result = Pipeline().run(config.updated({"uncertainty.draws": 250, "uncertainty.chains": 2}))
    summary, sfh = result.summary, result.sfh.sel(log_age=list(LOG_AGES), method="nearest")
    shares = np.column_stack([sfh[f"cum_sfh{end}"] for end in ("", "_total_lo", "_total_hi")])
    headline = [[summary[name], *summary["total_intervals"][name]] for name in FORMATS]
    return np.vstack([headline, shares]), summary["deviance"]


def cells(values):
    forms = [*FORMATS.values(), *[".2f"] * len(LOG_AGES)]
    return [f"{a:{form}} [{b:{form}}, {c:{form}}]" for (a, b, c), form in zip(values, forms, strict=True)]


def wfpc2():
    """The two fits share their ages and metallicities, so that only the isochrones differ."""
    grid = {
        "isochrones.log_age": {"start": 6.6, "stop": 10.1, "step": 0.05},
        "isochrones.mh": {"start": -2.0, "stop": -0.5, "step": 0.1},
    }
    filters = ["WFPC2_F606W", "WFPC2_F814W"]
    built_in = {
        "isochrones.files": [],
        "photometry.filters": filters,
        "hess.color": filters,
        "hess.magnitude": filters[1],
        "population.extinction_ratios": dict(zip(filters, (0.90, 0.60), strict=True)),
    }
    (real, first), (ours, second) = (measured(case("aquarius_wfpc2", grid | more)) for more in ({}, built_in))
    change = ours[:, 0] - real[:, 0]
    reach = np.where(change > 0, real[:, 2] - real[:, 0], real[:, 0] - real[:, 1])
    rows = [
        ["Real PARSEC grid", *cells(real), f"{first:,.0f}"],
        ["Built-in PARSEC", *cells(ours), f"{second:,.0f}"],
        ["Difference, in total errors", *(f"{x:+.1f}" for x in change / reach), ""],
    ]
    return table([*HEADER, "Deviance"], rows)


def acs():
    published = pd.read_csv(shared() / "data/aquarius_acs/results.txt", sep=r"\s+")
    published = published.iloc[[(published["logAge_lower"] - age).abs().argmin() for age in LOG_AGES]]
    rows = []
    for library, name in JULIA.items():
        ages = {"start": 7.3 if library == "basti" else 6.6, "stop": 10.1, "step": 0.05}
        values, deviance = measured(
            case("aquarius_acs", {"isochrones.library": library, "isochrones.log_age": ages})
        )
        rows.append([f"`{library}`", *cells(values), f"{deviance:,.0f}"])
        shares = published[[f"cum_sfh_{name}_YBC", f"cum_sfh_{name}_MIST"]].to_numpy()
        rows.append([f"Julia, {name}", "", "", "", *(f"{a:.2f}, {b:.2f}" for a, b in shares), ""])
    return table([*HEADER, "Deviance"], rows)


def run():
    return f"WFPC2:\n\n{wfpc2()}\nACS:\n\n{acs()}"
