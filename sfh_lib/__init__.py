"""Resolved star formation histories from colour-magnitude diagrams.

The names in `__all__` are the public interface.
"""

from sfh_lib.lazy import lazy_names

_HOMES = {
    "version": ("__version__",),
    "errors": ("Cancelled", "InputError"),
    "runtime": ("Monitor",),
    "io.published": ("read_published_sfh",),
    "io.records": ("ArtificialStars", "Catalog"),
    "isochrones.library": ("load_isochrones",),
    "population.ages": ("AgeBins",),
    "population.binaries": ("Binaries",),
    "population.imf": ("make_imf",),
    "population.imf_families": ("IMF", "FunctionIMF"),
    "population.metallicity": ("RELATIONS", "make_relation"),
    "population.metallicity_relations": ("Relation",),
    "observation.hess": ("HessGrid",),
    "observation.noise": ("NoiseModel", "Scatter"),
    "observation.diagnostics": ("noise_diagnostics",),
    "templates.builder": ("Stars", "TemplateBuilder"),
    "inference.problem": ("Background", "Problem"),
    "inference.optimise": ("Fit", "fit"),
    "inference.uncertainty": ("Samples", "sample"),
    "inference.history": ("history", "tau"),
    "workflow.settings.run": ("RunConfig",),
    "workflow.demo": ("demo_config",),
    "workflow.inspect": ("inspect_file",),
    "workflow.pipeline": ("Pipeline",),
    "workflow.result": ("Result",),
    "workflow.outputs": ("write_outputs",),
    "workflow.systematics": ("run_systematics",),
}
__all__, __getattr__ = lazy_names(__name__, _HOMES)


def __dir__() -> list[str]:
    return __all__
