"""HST and JWST magnitudes from ground-based ones, for the built-in libraries."""

import tomllib
from collections.abc import Mapping
from functools import cache
from pathlib import Path

from sfh_lib.arrays import Floats

TABLE = Path(__file__).with_suffix(".toml")


@cache
def transformations() -> dict[str, dict[str, float]]:
    """For each filter, the coefficients of its terms: a magnitude, colours such as "V-I", and "offset"."""
    return tomllib.loads(TABLE.read_text(encoding="utf-8"))


def transform(terms: Mapping[str, float], magnitudes: Mapping[str, Floats]) -> Floats:
    """Vega magnitudes, from Johnson-Cousins and JHK ones (Vega) and SDSS ones (AB)."""
    total = terms["offset"] + 0 * magnitudes["V"]
    for term, coefficient in terms.items():
        if term != "offset":
            first, _, second = term.partition("-")
            total += coefficient * (magnitudes[first] - (magnitudes[second] if second else 0))
    return total
