"""Initial mass functions by name, by family, or from a user's function."""

import inspect
from collections.abc import Callable, Mapping
from typing import Any

from sfh_lib.errors import InputError, suggest
from sfh_lib.population.imf_families import IMF, BrokenPowerLaw, FunctionIMF, LogNormal, PowerLaw

FAMILIES: dict[str, Callable[..., IMF]] = {
    "power_law": PowerLaw,
    "broken_power_law": BrokenPowerLaw,
    "lognormal": LogNormal,
}

NAMED_IMFS: dict[str, dict[str, Any]] = {
    "kroupa2001": {"family": "broken_power_law", "slopes": [0.3, 1.3, 2.3], "breaks": [0.08, 0.5]},
    "salpeter1955": {"family": "power_law", "slope": 2.35},
    "chabrier2001_broken": {"family": "broken_power_law", "slopes": [1.55, 2.7], "breaks": [1.0]},
    "chabrier2001_lognormal": {"family": "lognormal", "peak": 0.1, "width_dex": 0.627},
    "chabrier2003": {"family": "lognormal", "peak": 0.079, "width_dex": 0.69, "slope": 2.3},
    "chabrier2003_system": {"family": "lognormal", "peak": 0.22, "width_dex": 0.57, "slope": 2.3},
}


def make_imf(spec: str | Mapping[str, Any] | IMF | Callable[..., Any], slope: float | None = None) -> IMF:
    """Build an IMF.

    Parameters
    ----------
    spec
        One of `NAMED_IMFS`; a table whose `family` is one of those or of `FAMILIES`, with any parameters and
        a `mass_range`; an `IMF`; or a function that gives dN/dm, in any units, for an array of masses.
    slope
        Replaces the slope of the most massive part.

    Returns
    -------
    IMF
        Normalised to one star. Masses are in Msun.
    """
    if isinstance(spec, IMF):
        imf = spec
    elif callable(spec):
        imf = FunctionIMF(spec)
    elif isinstance(spec, str) and spec in NAMED_IMFS:
        imf = _from_table({"family": spec})
    elif isinstance(spec, Mapping):
        imf = _from_table(dict(spec))
    else:
        raise InputError(f"population.imf = {spec!r} is not a known IMF. {suggest(str(spec), NAMED_IMFS)}")
    return imf if slope is None else imf.with_slope(slope)


def _from_table(table: dict[str, Any]) -> IMF:
    family = str(table.pop("family", ""))
    if family in NAMED_IMFS:
        return _from_table(NAMED_IMFS[family] | table)
    if family not in FAMILIES:
        raise InputError(f"population.imf needs a known `family`. {suggest(family, FAMILIES | NAMED_IMFS)}")
    signature = inspect.signature(FAMILIES[family])
    for key in table:
        if key not in signature.parameters:
            raise InputError(f"Unknown key '{key}' in population.imf. {suggest(key, signature.parameters)}")
    try:
        signature.bind(**table)
        return FAMILIES[family](**table)
    except (TypeError, ValueError) as error:
        raise InputError(f"population.imf is not a valid {family}: {str(error).rstrip('.')}.") from error
