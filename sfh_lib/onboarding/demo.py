"""The run that the dashboard opens on."""

from sfh_lib.settings.run import RunConfig


def demo_config() -> RunConfig:
    """A synthetic dwarf like WLM, seen by NIRCam: the experiment of Garling et al. 2025, section 3."""
    filters = ["NIRCam_F090W", "NIRCam_F150W"]
    noise = {
        name: {
            "completeness": {"amplitude": 1.0, "m50": limit, "width": 0.7},
            "error": {"a": 1.03, "b": 15.0, "c": limit + 7.5, "d": 0.02, "max": 0.4},
        }
        for name, limit in zip(filters, (28.5, 27.5), strict=True)
    }
    return RunConfig(
        {
            "name": "Synthetic WLM-like dwarf",
            "simulate": {"filters": filters, "mass": 1e7, "seed": 1, "places": {"radius": 60.0}},
            "noise": noise,
            "hess": {
                "color": filters,
                "magnitude": filters[1],
                "color_bins": {"start": -0.65, "stop": 1.75, "step": 0.024},
                "magnitude_bins": {"start": 18.0, "stop": 28.0, "step": 0.1},
            },
            "isochrones": {
                "log_age": {"start": 6.6, "stop": 10.1, "step": 0.05},
                "mh": {"start": -2.0, "stop": -0.04, "step": 0.07},
                "within_bin": "young_edge",
            },
            "population": {"distance_modulus": 25.0, "binary_fraction": 0.3},
            "uncertainty": {"method": "hessian"},
        }
    )
