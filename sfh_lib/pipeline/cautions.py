"""What the inputs of a fit, and its prior, give cause to warn of."""

from collections.abc import Iterator, Mapping

import numpy as np

from sfh_lib.arrays import Floats
from sfh_lib.isochrones.grid import coarse_step_warning
from sfh_lib.pipeline.stages import Stages
from sfh_lib.population.ages import LOG_T_MAX, T_MAX_GYR, to_gyr
from sfh_lib.settings.base import grid_values
from sfh_lib.settings.run import RunConfig

_AST_REACH_MAG = 0.25


def input_warnings(stages: Stages, config: RunConfig, parameters: dict[str, float]) -> Iterator[str]:
    """Sentences for `Result.warnings`; some may repeat."""
    for index in range(len(config.all_diagrams)):
        sources = (stages.data(config, index), stages.asts(config, index), stages.noise(config, index))
        for source in (*sources, stages.field(config, index), stages.isochrones(config, index)):
            yield from source.warnings if source is not None else ()
        yield from _untested_stars(stages, config, index)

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


def _untested_stars(stages: Stages, config: RunConfig, index: int) -> Iterator[str]:
    """A sentence if many fitted stars lie where no artificial star was put."""
    asts = stages.asts(config, index)
    if asts is None:
        return
    from scipy.spatial import KDTree

    diagram, hess = stages.observed(config, index), stages.hess_grid(config, index)
    counts = (diagram["observed"] * diagram["used"]).values
    row, column = np.nonzero(counts)
    centres = np.column_stack([diagram["magnitude"].values[row], diagram["color"].values[column]])
    tested = KDTree(asts.inputs[:: len(asts.inputs) // 200_000 + 1] @ hess.projection.T)
    far = tested.query(centres)[0] > _AST_REACH_MAG
    if (share := counts[row, column][far].sum() / counts.sum()) > 0.01:
        yield (
            f"{share:.0%} of the fitted stars have no artificial star within {_AST_REACH_MAG} mag, so their "
            "completeness and errors are guesses. Add artificial stars there, or mask those bins."
        )


def prior_warnings(best: Mapping[str, float], intervals: Mapping[str, Floats], prior: str) -> Iterator[str]:
    """A sentence if a best value lies over two half-widths from the middle of its interval."""
    moved = [name for name in best if abs(best[name] - intervals[name].mean()) > np.ptp(intervals[name]) > 0]
    if moved:
        mend = 'uncertainty.prior = "sparse", or ' if prior == "flat" else ""
        yield (
            f"The intervals of {', '.join(moved)} lie well away from the best fit: the {prior} prior adds mass to "
            f"populations that the data leave empty or hardly see. Before quoting them, try {mend}fewer templates."
        )
