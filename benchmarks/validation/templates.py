"""Smooth templates against the star-by-star simulator, on the paper's own isochrone."""

import numpy as np

from sfh_lib.onboarding.demo import demo_config
from sfh_lib.pipeline.pipeline import Pipeline

from ._page import image, panels, shared, table


def config_for(magnitude, binary_fraction):
    blue, red = demo_config().noise.curves.values()
    noise = {"F090W": blue, "F150W": red} | ({"F277W": red} if magnitude == "F277W" else {})
    isochrone = shared() / "data" / "isochrones" / "parsec_nircam_12.6gyr_mh-2.8.txt"
    return demo_config().updated(
        {
            "simulate.filters": list(noise),
            "noise": noise,
            "hess.color": ["F090W", "F150W"],
            "hess.magnitude": magnitude,
            "isochrones": {"files": [str(isochrone)], "within_bin": "young_edge"},
            "population.binary_fraction": binary_fraction,
        }
    )


def compare(pipeline, config, mocks):
    """The expected counts, (magnitude, color), and those of each mock."""
    parts = pipeline.templates(config).isel(log_age=0, mh=0).astype(float)
    share = pipeline.stars(config).binaries.mass_share(config.population.binary_fraction)
    model = config.simulate.mass * ((1 - share) * parts["single"] + share * parts["binary"])
    counts = [pipeline.observed(config.updated({"simulate.seed": seed}))["observed"] for seed in range(mocks)]
    return model, np.array(counts)


def run(mocks=40):
    pipeline, rows = Pipeline(disk_cache=False), []
    for magnitude in ("F277W", "F090W", "F150W"):
        for fraction in (0.0, 0.7):
            model, counts = compare(pipeline, config_for(magnitude, fraction), mocks)
            rich = model.values >= 10
            pearson = (counts[:, rich] - model.values[rich]) / np.sqrt(model.values[rich])
            total = counts.sum() / mocks / model.values.sum()
            rows.append(
                [
                    magnitude,
                    fraction,
                    rich.sum(),
                    f"{pearson.mean():+.3f}",
                    f"{pearson.std():.3f}",
                    f"{total:.4f}",
                ]
            )
    figure, axes = panels(1, 3)
    shown = model.where(model > 0.1)
    views = {
        "log10 stars, one mock": (np.log10(np.where(counts[0] > 0, counts[0], np.nan)), "viridis", -1, 3),
        "log10 stars, template": (np.log10(shown), "viridis", -1, 3),
        "Pearson residual": ((counts[0] - shown) / np.sqrt(shown), "RdBu_r", -4, 4),
    }
    for axis, (title, (values, colors, low, high)) in zip(axes, views.items(), strict=True):
        figure.colorbar(
            axis.pcolormesh(model["color"], model["magnitude"], values, cmap=colors, vmin=low, vmax=high)
        )
        axis.set(title=title, xlabel="F090W - F150W", ylabel="F150W", ylim=(28, 19))
    header = ["Magnitude axis", "Binary fraction", "Bins", "Mean", "Standard deviation", "Stars / expected"]
    return table(header, rows) + "\n" + image(figure, "templates", "A mock, its template and their residuals")
