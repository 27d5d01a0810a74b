"""What every isochrone reader returns."""

from dataclasses import dataclass, field
from enum import IntEnum

from sfh_lib.arrays import Floats, Ints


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
    log_g: Floats | None = None


@dataclass(eq=False)
class IsochroneFile:
    """The isochrones of one file.

    `rows` counts the file's data rows, used or not. `system` is the photometric system that its header names,
    and `av` the extinction that its magnitudes already include. `magnitude_system` is "vega", "ab" or "st" if
    the file says which, or else "".
    """

    name: str
    format: str
    credit: str
    isochrones: list[Isochrone]
    rows: int
    system: str = ""
    av: float = 0.0
    warnings: list[str] = field(default_factory=list)
    magnitude_system: str = ""

    @property
    def family(self) -> str:
        """The models without their version, as "PARSEC" or "MIST"."""
        return self.credit.split()[0]

    @property
    def filters(self) -> list[str]:
        """The names of its magnitude columns. A theoretical file has none."""
        return list(self.isochrones[0].magnitudes)
