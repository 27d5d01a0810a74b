"""What every isochrone reader returns."""

from dataclasses import dataclass, field
from enum import IntEnum

from sfh_lib.arrays import Floats, Ints

PARSEC_Z_OVER_X_SUN = 0.0207


class Stage(IntEnum):
    """The evolutionary stages on which isochrones are aligned."""

    MAIN_SEQUENCE = 0
    SUBGIANT = 1
    RED_GIANT = 2
    HELIUM_BURNING = 3
    EARLY_AGB = 4
    PULSING_AGB = 5


@dataclass(frozen=True, eq=False)
class Isochrone:
    """The living stars of one age and metallicity, in order of evolution. What a file lacks is None."""

    log_age: float
    mh: float
    initial_mass: Floats
    magnitudes: dict[str, Floats]
    current_mass: Floats | None = None
    log_l: Floats | None = None
    log_teff: Floats | None = None
    stage: Ints | None = None


@dataclass(eq=False)
class IsochroneFile:
    """The isochrones of one file.

    `rows` counts the file's data rows, used or not. `system` is the photometric system that its header names,
    and `av` the extinction that its magnitudes already include.
    """

    name: str
    format: str
    credit: str
    isochrones: list[Isochrone]
    rows: int
    system: str = ""
    av: float = 0.0
    z_over_x_sun: float = PARSEC_Z_OVER_X_SUN
    warnings: list[str] = field(default_factory=list)

    @property
    def filters(self) -> list[str]:
        return list(self.isochrones[0].magnitudes)
