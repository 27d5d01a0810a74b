"""Isochrones as the templates and the simulator take them."""

from dataclasses import dataclass

from sfh_lib.arrays import Floats


@dataclass(frozen=True, eq=False)
class Curves:
    """A batch of isochrones, each a polyline of the same number of points.

    Between two points, magnitudes are linear in initial mass. Initial mass never falls along a curve.
    Two points of equal mass hold no stars between them: that is how a jump (the RGB tip to the horizontal
    branch) and padding are written. Stars outside a curve's mass range give no light.

    Attributes
    ----------
    initial_mass, current_mass : (curve, point), float64, in solar masses
    magnitudes : (curve, point, filter), float64, absolute and free of extinction
    log_teff : (curve, point), float64, in K, or None for models that give no temperatures
    """

    initial_mass: Floats
    current_mass: Floats
    magnitudes: Floats
    log_teff: Floats | None = None
