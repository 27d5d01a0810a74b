"""What the inputs of a fit, and the way they were used, give cause to warn of."""

from collections.abc import Iterator

from sfh_lib.isochrones.grid import coarse_step_warning
from sfh_lib.population.ages import LOG_T_MAX, T_MAX_GYR, to_gyr
from sfh_lib.workflow.settings.base import grid_values
from sfh_lib.workflow.settings.run import RunConfig
from sfh_lib.workflow.stages import Stages


def input_warnings(stages: Stages, config: RunConfig, parameters: dict[str, float]) -> Iterator[str]:
    """Sentences for `Result.warnings`; some may repeat."""
    for index in range(len(config.all_diagrams)):
        sources = (stages.data(config, index), stages.asts(config, index), stages.noise(config, index))
        for source in (*sources, stages.field(config, index), stages.isochrones(config, index)):
            yield from source.warnings if source is not None else ()

    grid, (ages, mh) = stages.isochrones(config), stages.nodes(config)
    if "sigma" in parameters and (coarse := coarse_step_warning(mh, parameters["sigma"])):
        yield coarse
    asked = grid.log_age if config.isochrones.log_age is None else grid_values(config.isochrones.log_age)
    if asked[-1] >= LOG_T_MAX - 1e-6:
        yield f"Isochrones of {T_MAX_GYR} Gyr and older were left out."
    oldest = grid.age_range(mh)[1]
    if ages.within_bin == "average" and ages.edges[-1] > oldest + 1e-6:
        yield (
            f"The isochrones end at {to_gyr(oldest):.1f} Gyr, so stars from then to {to_gyr(ages.edges[-1]):.1f} Gyr "
            "are modelled with the oldest one."
        )
