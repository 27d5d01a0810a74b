"""Gradients: a known one, a false one that crowding makes, and those of Eridanus II and M30."""

import numpy as np

from sfh_lib.campaigns.regions.run import run_regions
from sfh_lib.pipeline.pipeline import Pipeline

from ._page import case, image, panels, table
from ._placed import RADIUS, placed_galaxy

GRADIENT_GYR, CROWDING_MAG = 1.0, 1.5
RINGS = {
    # About the median position of the fitted stars.
    "eridanus2": {
        "photometry.region": {"x": 1, "y": 2, "center": [3957, 3687], "radius": 5000},
        "regions.rings": [0, 1300, 2000, 2700, 5000],
    },
    # The edges lie between the radii at which artificial stars were put.
    "m30": {"regions.rings": [432, 634, 1037, 1642, 5000]},
}


class _BareField(Pipeline):
    """A gradient does not use the whole field's errors, so they are not measured."""

    run = Pipeline.fit


def slopes(config, seeds, variants=({},)):
    """(variant, seed, 2): the gradient of tau50 and its error, in Gyr per half-mass radius."""
    pipeline, found = _BareField(), []
    for seed in seeds:
        seeded = config.updated({"simulate.seed": seed, "uncertainty.seed": seed})
        lines = [
            run_regions(seeded.updated(one), pipeline=pipeline).gradients["tau50_gyr"] for one in variants
        ]
        found.append([(line.slope * RADIUS, line.error * RADIUS) for line in lines])
    return np.swapaxes(found, 0, 1)


def _row(title, truth, found):
    slope, error = found.T
    return [
        title,
        len(slope),
        f"{truth:.2f}",
        f"{slope.mean():+.2f} ± {slope.std(ddof=1) / np.sqrt(len(slope)):.2f}",
        f"{slope.std(ddof=1):.2f}",
        f"{np.median(error):.2f}",
        f"{np.mean(np.abs(slope - truth) <= error):.0%}",
        np.sum(np.abs(slope - truth) > 3 * error),
    ]


def mocks(known=50, crowded=8):
    quick = {"uncertainty.draws": 200, "uncertainty.chains": 2, "regions.rings": [0, 60, 130, 300]}
    (found,) = slopes(placed_galaxy(quick, age_gradient=GRADIENT_GYR), range(known))
    noises = [{"regions.noise": noise} for noise in ("shared", "local")]
    shared, local = slopes(placed_galaxy(quick, crowding=CROWDING_MAG), range(crowded), noises)
    return table(
        [
            "Mock",
            "Mocks",
            "True gradient",
            "Mean found",
            "Scatter",
            "Median error",
            "Covered",
            "Off by 3 errors",
        ],
        [
            _row("A gradient, even noise", GRADIENT_GYR, found),
            _row("A crowded centre, shared ASTs", 0, shared),
            _row("A crowded centre, local ASTs", 0, local),
        ],
    )


def real():
    figure, axes = panels(1, 2)
    rows, lines = [], []
    for (name, changes), plot in zip(RINGS.items(), axes, strict=True):
        config, pipeline = case(name, changes), Pipeline()
        for noise in ("local", "shared") if config.noise.asts else ("shared",):
            fits = run_regions(config.updated({"regions.noise": noise}), pipeline=pipeline)
            ages, metals = fits.profile("tau50_gyr"), fits.profile("mean_mh")
            title = f"{config.name}, {noise} noise"
            for index, one in enumerate(fits.regions):
                edges = "{:g}-{:g}".format(*config.regions.rings[index : index + 2])
                quoted = (_quoted(profile.isel(region=index)) for profile in (ages, metals))
                rows.append([title * (index == 0), edges, f"{one.place.n_stars:,}", *quoted])
            found = (fits.gradients[key] for key in ("tau50_gyr", "mean_mh"))
            per_1000 = (f"{1e3 * line.slope:+.2f} ± {1e3 * line.error:.2f}" for line in found)
            lines.append([title, *per_1000, _quoted_whole(fits)])
            shift = 25 * (noise == "shared" and bool(config.noise.asts))
            errors = [ages["below"], ages["above"]]
            plot.errorbar(ages["radius"] + shift, ages["value"], errors, fmt="o", label=f"{noise} noise")
        plot.axhline(fits.whole.summary["tau50_gyr"], color="0.5", linestyle="--", label="whole field")
        plot.set(title=config.name, xlabel="Mean radius (pixels)", ylabel="tau50 (Gyr)")
        plot.legend(fontsize=8)
    header = ["Run", "tau50 (Gyr per 1000 px)", "[M/H] (dex per 1000 px)", "tau50 (Gyr): sum, whole field"]
    return "\n".join(
        [
            table(["Run", "Ring (px)", "Stars", "tau50 (Gyr)", "Mean [M/H]"], rows),
            table(header, lines),
            image(figure, "regions", "tau50 against radius in Eridanus II and M30"),
        ]
    )


def _quoted(point):
    return "{:.2f} +{:.2f} -{:.2f}".format(*(float(point[key]) for key in ("value", "above", "below")))


def _quoted_whole(fits):
    return f"{fits.total.attrs['tau50_gyr']:.2f}, {fits.whole.summary['tau50_gyr']:.2f}"


def run():
    return f"{mocks()}\n{real()}"
