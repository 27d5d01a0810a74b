"""A star formation history as text: ECSV, and the layout of MATCH's zcombine."""

import hashlib
import io
import json
import re
from typing import TYPE_CHECKING, Any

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
_WIDER_BANDS = {
    "_total_lo": ", 16% with all errors",
    "_total_hi": ", 84% with all errors",
    "_sys_lo": ", 16% of the refits",
    "_sys_hi": ", 84% of the refits",
}


def summary_text(summary: dict[str, Any]) -> str:
    """The content of `summary.json`."""
    return json.dumps(summary, indent=2, allow_nan=False) + "\n"


def fit_id(summary: dict[str, Any]) -> str:
    """What tells the files of one fit from another's: the first 12 digits of the SHA-256 of its `summary.json`."""
    return hashlib.sha256(summary_text(summary).encode()).hexdigest()[:12]


def to_ecsv(result: "Result") -> str:
    """A row for each age bin, with units. The header says which estimate the values are, and carries the warnings."""
    from astropy.table import Column, Table

    sfh, summary = result.sfh, json.loads(summary_text(result.summary))  # YAML takes only plain strings
    keys = ("name", "version", "synthetic", "approximate_filters", "warnings")
    about = {"fit_id": fit_id(summary), "estimate": summary.get("estimate", "best fit")}
    table = Table(meta=about | {key: summary[key] for key in keys if key in summary})
    for name, key, edge in (("log_age_young", "log_age", "young"), ("log_age_old", "log_age_old", "old")):
        table[name] = Column(sfh[key].values, unit="dex(yr)", description=f"{edge} edge of the age bin")
    for key, (unit, meaning) in _QUANTITIES.items():
        for end, band in _BANDS.items():
            table[key + end] = Column(sfh[key + end].values, unit=unit, description=meaning + band)
    table["upper_limit"] = Column(
        sfh["upper_limit"].values, description="sfr_hi and mass_hi are upper limits"
    )
    for key, (unit, meaning) in _QUANTITIES.items():
        for end, band in _WIDER_BANDS.items():
            if (values := _band(result, key + end)) is not None:
                table[key + end] = Column(values, unit=unit, description=meaning + band)
    if "unconstrained" in sfh:
        table["unconstrained"] = Column(
            sfh["unconstrained"].values.astype(bool), description="the diagram cannot see stars of this age"
        )
    text = io.StringIO()
    table.write(text, format="ascii.ecsv")
    return text.getvalue().replace("\r\n", "\n")


def _band(result: "Result", name: str) -> Floats | None:
    """A band of the history, if it was measured. The first release kept total errors with the systematics."""
    for group in (result.sfh, result.systematics):
        if group is not None and name in group and group.sizes["log_age"] == result.sfh.sizes["log_age"]:
            return group[name].values
    return None


def to_zc(result: "Result") -> str:
    """The history as zcombine prints it.

    Errors are positive offsets, total where those were measured and otherwise random. Whatever is unknown is 0.
    """
    sfh, summary, population = result.sfh, result.summary, result.config.population
    distance, av = (
        summary["parameters"].get(key, getattr(population, key)) for key in ("distance_modulus", "av")
    )
    slope = summary["parameters"].get("imf_slope", population.imf_slope)
    intervals = summary["intervals"] | summary.get("total_intervals", {})
    kind = "_total" if _band(result, "sfr_total_lo") is not None else ""

    def errors(key: str, value: float, form: str, between: tuple[str, str] = ("+", "-")) -> str:
        low, high = (value if edge is None else edge for edge in intervals.get(key) or (None, None))
        return (
            f"{value:{form}}{between[0]}{max(high - value, 0):{form}}{between[1]}{max(value - low, 0):{form}}"
        )

    def columns(key: str) -> Floats:
        best = sfh[key].values
        low, high = (
            sfh[key + end].values if (wider := _band(result, key + kind + end)) is None else wider
            for end in ("_lo", "_hi")
        )
        return np.nan_to_num(np.column_stack([best, np.maximum(high - best, 0), np.maximum(best - low, 0)]))

    # Readers of this layout split its first line at the = and at the bracket.
    label = " ".join(re.sub(r"[=()]", " ", str(summary.get("name") or "best")).split())
    label += f", {summary.get('estimate', 'best fit')}, {'total' if kind else 'random'} errors, fit {fit_id(summary)}"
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
    # Readers skip this closing line unseen, so it is there even without a background.
    first = result.diagrams[0]
    per_bin = first["background"].values[first["used"].values.astype(bool)].mean()
    return "\n".join([*lines, f"background 1 scale= {per_bin:.4e} 0.0000e+00 0.0000e+00", ""])


def _spread(result: "Result") -> Floats:
    """The standard deviation of [M/H] in each reported bin, which may hold several of the fit's."""
    mass = result.population["mass"].transpose("log_age", "mh")
    starts = np.searchsorted(mass["log_age"].values, result.sfh["log_age"].values - 1e-6)
    merged, nodes = np.add.reduceat(mass.values, starts), mass["mh"].values
    weights = merged / np.maximum(merged.sum(axis=1, keepdims=True), 1e-300)
    return np.sqrt(np.maximum(weights @ nodes**2 - (weights @ nodes) ** 2, 0))
