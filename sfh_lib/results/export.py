"""A star formation history as text: ECSV, and the layout of MATCH's zcombine."""

import io
from typing import TYPE_CHECKING

import numpy as np

from sfh_lib.arrays import Floats

if TYPE_CHECKING:
    from sfh_lib.results.result import Result

_QUANTITIES = {
    "sfr": ("solMass / yr", "star formation rate"),
    "cum_sfh": (None, "fraction of the mass formed before the young edge"),
    "mh": ("dex", "mean [M/H]"),
    "mass": ("solMass", "mass formed"),
}
_BANDS = {"": "", "_lo": ", 16%", "_hi": ", 84%"}


def to_ecsv(result: "Result") -> str:
    """A row for each age bin, with units. The header carries the fit's warnings."""
    from astropy.table import Column, Table

    sfh = result.sfh
    keys = ("name", "version", "synthetic", "approximate_filters", "warnings")
    table = Table(meta={key: result.summary[key] for key in keys if key in result.summary})
    for name, key, edge in (("log_age_young", "log_age", "young"), ("log_age_old", "log_age_old", "old")):
        table[name] = Column(sfh[key].values, unit="dex(yr)", description=f"{edge} edge of the age bin")
    for key, (unit, meaning) in _QUANTITIES.items():
        for end, band in _BANDS.items():
            table[key + end] = Column(sfh[key + end].values, unit=unit, description=meaning + band)
    table["upper_limit"] = Column(
        sfh["upper_limit"].values, description="sfr_hi and mass_hi are upper limits"
    )
    if result.systematics is not None and result.systematics.sizes["log_age"] == len(table):
        for key, (unit, meaning) in _QUANTITIES.items():
            for end in ("_sys_lo", "_sys_hi", "_total_lo", "_total_hi"):
                if key + end in result.systematics:
                    values, band = result.systematics[key + end].values, end[1:].replace("_", " ")
                    table[key + end] = Column(values, unit=unit, description=f"{meaning}, {band}")
    text = io.StringIO()
    table.write(text, format="ascii.ecsv")
    return text.getvalue().replace("\r\n", "\n")


def to_zc(result: "Result") -> str:
    """The history as zcombine prints it. Errors are positive offsets, and whatever is unknown is 0."""
    sfh, summary, population = result.sfh, result.summary, result.config.population
    distance, av = (
        summary["parameters"].get(key, getattr(population, key)) for key in ("distance_modulus", "av")
    )
    slope = summary["parameters"].get("imf_slope", population.imf_slope)

    def errors(key: str, value: float, form: str, between: tuple[str, str] = ("+", "-")) -> str:
        low, high = (value if edge is None else edge for edge in summary["intervals"].get(key, (None, None)))
        return (
            f"{value:{form}}{between[0]}{max(high - value, 0):{form}}{between[1]}{max(value - low, 0):{form}}"
        )

    def columns(key: str) -> Floats:
        best, low, high = (sfh[key + end].values for end in _BANDS)
        return np.nan_to_num(np.column_stack([best, np.maximum(high - best, 0), np.maximum(best - low, 0)]))

    label = " ".join(str(summary.get("name") or "best").split())
    label += ", approximate filters" if summary.get("approximate_filters") else ""
    nodes = result.population["mh"].values
    lines = [
        f"Found 1 fits, best fit = {summary['deviance']:.2f} ({label})",
        "Found 1 fits total",
        "",
        "Best fit:",
        f"Av={errors('av', av, '.3f')}, IMF={slope - 1 if slope else 0:.3f}+0.000-0.000, "
        f"dmod={errors('distance_modulus', distance, '.3f')}, "
        f"dlogZ={np.median(np.diff(nodes)) if nodes.size > 1 else 0:.3f}+0.000-0.000",
        f"totalSF {errors('mass_formed', summary['mass_formed'], '.4e', (' ', ' '))}",
    ]
    mh = columns("mh") * (sfh["sfr"].values > 0)[:, None] + 0.0
    rows = zip(
        sfh["log_age"].values,
        sfh["log_age_old"].values,
        columns("sfr"),
        mh,
        _spread(result),
        columns("cum_sfh"),
        strict=True,
    )
    for young, old, sfr, metallicity, spread, cumulative in rows:
        cells = [f"{young:7.4f} {old:7.4f} {distance:5.2f}", *(f"{one:.4e}" for one in sfr)]
        cells += [
            *(f"{one:6.3f}" for one in (*metallicity, spread, 0, 0)),
            *(f"{one:.4f}" for one in cumulative),
        ]
        lines.append(" ".join(cells))
    return "\n".join(lines) + "\n"


def _spread(result: "Result") -> Floats:
    """The standard deviation of [M/H] in each reported bin, which may hold several of the fit's."""
    mass = result.population["mass"].transpose("log_age", "mh")
    starts = np.searchsorted(mass["log_age"].values, result.sfh["log_age"].values - 1e-6)
    merged, nodes = np.add.reduceat(mass.values, starts), mass["mh"].values
    weights = merged / np.maximum(merged.sum(axis=1, keepdims=True), 1e-300)
    return np.sqrt(np.maximum(weights @ nodes**2 - (weights @ nodes) ** 2, 0))
