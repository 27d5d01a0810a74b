"""What a fit says of single stars: how old each probably is, and whether it belongs to the galaxy."""

import numpy as np

from sfh_lib.arrays import Floats
from sfh_lib.observation.hess import HessGrid
from sfh_lib.population.ages import AgeBins
from sfh_lib.results.result import Result


def star_origins(result: Result, magnitudes: Floats, diagram: int = 0) -> dict[str, Floats]:
    """Share each star among the age bins and the background, as the model shares its bin of the diagram.

    Parameters
    ----------
    magnitudes : (star, filter)
        In the filters of the fit's diagram `diagram`.

    Returns
    -------
    dict of ndarray, (star,)
        `age_gyr`, the age of the bin that supplies most of the galaxy's stars there; `p_age`, the chance that a
        member is of that bin; and `p_background`, the chance that the star is no member. All are NaN outside
        the fitted bins, and the first two where the galaxy supplies no stars.
    """
    fitted, by_age = result.diagrams[diagram], result.model_by_age(diagram)
    grid = HessGrid(
        result.config.all_diagrams[diagram].filters,
        tuple(fitted.attrs["color_label"].split(" - ")),
        fitted.attrs["magnitude_label"],
        fitted["color_edges"].values,
        fitted["magnitude_edges"].values,
    )
    edges = np.append(by_age["log_age"].values, by_age["log_age_old"].values[-1])
    stars = by_age.values.astype(float)
    galaxy, background = stars.sum(axis=0), fitted["background"].values
    with np.errstate(invalid="ignore", divide="ignore"):
        maps = {
            "age_gyr": np.where(
                galaxy > 0, AgeBins(edges, result.summary["within_bin"]).age_gyr[stars.argmax(0)], np.nan
            ),
            "p_age": stars.max(axis=0) / galaxy,
            "p_background": background / (galaxy + background),
        }
    place, used = grid.locate(magnitudes), fitted["used"].values
    return {name: np.append(np.where(used, values, np.nan), np.nan)[place] for name, values in maps.items()}
