"""Resolved star formation histories from colour-magnitude diagrams.

The names in `__all__` are the public interface. Each is imported on first use, so that `sfh --help` is instant.
"""

import importlib
from typing import Any

from sfh_lib.version import __version__

_HOMES = {
    "errors": ("Cancelled", "InputError"),
    "runtime": ("Monitor",),
    "io.published": ("read_published_sfh",),
    "io.records": ("ArtificialStars", "Catalog"),
    "isochrones.library": ("load_isochrones",),
    "population.ages": ("AgeBins",),
    "population.binaries": ("Binaries",),
    "population.imf": ("make_imf",),
    "population.imf_families": ("IMF",),
    "population.metallicity": ("RELATIONS", "make_relation"),
    "population.metallicity_relations": ("Relation",),
    "observation.hess": ("HessGrid",),
    "observation.noise": ("NoiseModel", "Scatter"),
    "templates.builder": ("Stars", "TemplateBuilder"),
    "inference.problem": ("Background", "Problem"),
    "inference.optimise": ("fit",),
    "inference.uncertainty": ("sample",),
    "inference.history": ("history", "tau"),
    "workflow.settings.run": ("RunConfig",),
    "workflow.demo": ("demo_config",),
    "workflow.pipeline": ("Pipeline",),
    "workflow.result": ("Result",),
    "workflow.outputs": ("write_outputs",),
    "workflow.systematics": ("run_systematics",),
}
_HOME_OF = {name: module for module, names in _HOMES.items() for name in names}

__all__ = ["__version__", *_HOME_OF]


def __getattr__(name: str) -> Any:
    if name not in _HOME_OF:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(f"{__name__}.{_HOME_OF[name]}"), name)


def __dir__() -> list[str]:
    return __all__
