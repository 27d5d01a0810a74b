"""A table of any format, as columns of numbers."""

from dataclasses import dataclass, field

from sfh_lib.arrays import Floats
from sfh_lib.errors import InputError, suggest


@dataclass(eq=False)
class Table:
    """Columns of numbers, NaN where a cell is empty.

    Attributes
    ----------
    source
        The name of the file, for messages.
    names
        `col1`, `col2` and so on if the file has no header.
    faults
        Why a column cannot be read as numbers. That matters only if the column is asked for.
    sexagesimal
        The columns that were written as `20:46:51.1`. They are in the unit of their first field.
    """

    source: str
    format: str
    names: list[str]
    columns: list[Floats]
    faults: dict[int, str] = field(default_factory=dict)
    sexagesimal: set[int] = field(default_factory=set)
    warnings: list[str] = field(default_factory=list)

    @property
    def rows(self) -> int:
        return len(self.columns[0])

    @property
    def named(self) -> bool:
        return self.names != numbered(len(self.names))

    def find(self, key: str | int) -> int | None:
        """The place of a column given by name or 1-based number. Letter case counts only if it must."""
        if isinstance(key, str):
            for matches in (
                [place for place, name in enumerate(self.names) if name == key],
                [place for place, name in enumerate(self.names) if name.lower() == key.lower()],
            ):
                if len(matches) > 1:
                    numbers = " and ".join(str(place + 1) for place in matches)
                    raise InputError(
                        f"{self.source}: columns {numbers} are both called '{key}'. Give the one you mean "
                        "by number."
                    )
                if matches:
                    return matches[0]
            digits = key.lower().removeprefix("col")
            return self.find(int(digits)) if digits.isdecimal() else None
        return key - 1 if 1 <= key <= len(self.names) else None

    def index(self, key: str | int, setting: str) -> int:
        """As `find`, for a column that `setting` asks for and that must be there."""
        place = self.find(key)
        if place is None:
            mend = f"Columns are numbered from 1 to {len(self.names)}."
            if self.named and isinstance(key, str):
                mend = suggest(key, self.names)
            raise InputError(f"{self.source}: {setting} asks for column {key!r}, which is not there. {mend}")
        return place

    def values(self, place: int) -> Floats:
        """The numbers of one column."""
        if place in self.faults:
            raise InputError(f"{self.source}, column '{self.names[place]}': {self.faults[place]}")
        return self.columns[place]


def numbered(count: int) -> list[str]:
    """The names of columns that have none."""
    return [f"col{number}" for number in range(1, count + 1)]
