"""Single populations and deviances, beside what MATCH found for the same clusters."""

import numpy as np

from sfh_lib import Pipeline, RunConfig
from sfh_lib.arrays import cell_edges

from ._page import case, quoted, shared, table

SINGLE = {
    "metallicity.model": "single",
    "isochrones.log_age": {"start": 9.6, "stop": 10.0, "step": 0.05},
    "isochrones.mh": {"start": -1.95, "stop": -1.25, "step": 0.1},
    "population.fit": ["distance_modulus", "av"],
    "population.search": {
        "distance_modulus": {"start": 20.6, "stop": 21.0, "step": 0.05},
        "av": {"start": 0.0, "stop": 0.2, "step": 0.05},
    },
}
GRID_COLUMNS = {"log_age": 3, "mh": 4, "distance_modulus": 2, "av": 0}


def _crater_grid():
    grid = np.loadtxt(shared() / "data/crater/crater.parsec.a0.ssp.gz")
    grid[:, 3] += 0.025  # from the young edge of each bin to its middle
    chance, theirs = np.exp((grid[:, 5].min() - grid[:, 5]) / 2), []
    for column in GRID_COLUMNS.values():
        nodes, place = np.unique(grid[:, column], return_inverse=True)
        below = np.append(0, np.cumsum(np.bincount(place, chance))) / chance.sum()
        low, high = np.interp([0.16, 0.84], below, cell_edges(nodes))
        theirs.append(f"{grid[chance.argmax(), column]:.3f} [{low:.3f}, {high:.3f}]")
    summary = Pipeline().run(case("crater", SINGLE)).summary
    ours = [quoted(summary, name, ".3f") for name in GRID_COLUMNS]
    return table(
        ["Crater", "Log age", "[M/H]", "Distance modulus", "Av"], [["MATCH", *theirs], ["Ours", *ours]]
    )


def _crater_deviance():
    binned = {
        "photometry.file": None,
        "photometry.hess": str(shared() / "data/crater/crater_out.cmd"),
        "hess.color_bins": None,
        "hess.magnitude_bins": None,
    }
    rows = [["MATCH, as its file states", "2; the file does not say which, nor what was searched", "825.2"]]
    single, pipeline = "Mass and background; age, [M/H], distance and Av searched", Pipeline()
    for title, free, changes in (
        ("One population", single, SINGLE),
        ("One population, empirical kernel", single, SINGLE | {"noise.kernel": "empirical"}),
        (
            "Free amplitudes",
            "{} masses above zero, of 253, background and colour offset; distance and Av held",
            {},
        ),
    ):
        result = pipeline.fit(case("crater", binned | changes))
        filled = int((result.population["mass"] > 0).sum())
        rows.append([title, free.format(filled), f"{result.summary['deviance']:.1f}"])
    return table(["Fit of `crater_out.cmd`", "Free parameters", "Deviance"], rows)


def _ap142():
    folder, filters = shared() / "data/m31_ap142", ["ACS_F475W", "ACS_F814W"]
    noise = {
        name: {
            "completeness": {"m50": limit, "width": 0.4},
            "error": {"a": 10.0, "b": 0.36, "c": limit + 2, "d": 0.02, "max": 0.35},
        }
        for name, limit in zip(filters, (26.0, 24.5), strict=True)
    }
    config = RunConfig(
        {
            "photometry": {"file": "ap142_phot.dat", "filters": filters},
            "noise": noise,
            "hess": {
                "magnitude": filters[0],
                "color_bins": {"start": -0.5, "stop": 2.5, "step": 0.1},
                "magnitude_bins": {"start": 17.0, "stop": 25.0, "step": 0.1},
            },
            "isochrones": {"log_age": {"start": 6.6, "stop": 8.9, "step": 0.1}, "mh": [-0.05]},
            "population": {
                "distance_modulus": 24.47,
                "fit": ["av"],
                "search": {"av": {"start": 0.0, "stop": 2.0, "step": 0.1}},
            },
            "metallicity": {"model": "single"},
        },
        folder,
    )
    rows, pipeline = [], Pipeline()
    for background in ({"model": "flat"}, {"model": "field", "file": str(folder / "bg.dat"), "smoothing": 2}):
        result = pipeline.run(config.updated({"background": background}))
        summary, members = result.summary, result.model_by_age().sum()
        rows.append(
            [f"`{background['model']}`", *(quoted(summary, name, ".2f") for name in ("log_age", "av"))]
            + [f"{members:.0f} of {summary['n_stars']}", f"{summary['deviance']:.1f}"]
        )
    return table(["AP 142, background", "Log age", "Av", "Cluster stars", "Deviance"], rows)


def run():
    return "\n".join([_crater_grid(), _crater_deviance(), _ap142()])
