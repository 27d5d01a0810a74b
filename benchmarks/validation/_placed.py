"""The synthetic galaxy with places that the checks of regions fit."""

from sfh_lib.settings.run import RunConfig

RADIUS = 100.0


def placed_galaxy(changes=None, **places):
    """A dwarf that formed stars for 12 Gyr, seen to just past its oldest turn-off, in four rings."""
    filters = ["ACS_F606W", "ACS_F814W"]
    noise = {
        name: {
            "completeness": {"amplitude": 1.0, "m50": limit, "width": 0.25},
            "error": {"a": 1.05, "b": 15.0, "c": limit + 2.5, "d": 0.01, "max": 0.4},
        }
        for name, limit in zip(filters, (28.0, 27.5), strict=True)
    }
    shape = {"ellipticity": 0.3, "position_angle": 40.0}
    values = {
        "name": "Synthetic disc",
        "simulate": {
            "filters": filters,
            "mass": 6e5,
            "metallicity": {"model": "linear", "alpha": 0.04, "beta": -1.7, "sigma": 0.15},
            "places": {"radius": RADIUS, **shape, **places},
        },
        "photometry": {"region": {"x": "x", "y": "y", "center": [0, 0], "radius": 3 * RADIUS, **shape}},
        "noise": noise,
        "hess": {
            "color_bins": {"start": -0.3, "stop": 1.1, "step": 0.07},
            "magnitude_bins": {"start": 20.0, "stop": 27.4, "step": 0.2},
        },
        "isochrones": {
            "log_age": {"start": 9.2, "stop": 10.1, "step": 0.075},
            "mh": {"start": -2.0, "stop": -0.8, "step": 0.15},
            "within_bin": "young_edge",
        },
        "population": {"distance_modulus": 23.0, "binary_fraction": 0.0},
        "metallicity": {"sigma": 0.15, "fixed": ["sigma"]},
        "regions": {"rings": [0, 50, 100, 170, 300]},
    }
    return RunConfig(values).updated(changes or {})
