"""What a file is read as."""

from pathlib import Path
from typing import Any

import numpy as np

from sfh_lib.errors import InputError
from sfh_lib.io.astropy_table import astropy_format
from sfh_lib.io.asts import ast_filter_count, make_asts
from sfh_lib.io.binned import binned_format, read_binned
from sfh_lib.io.columns import filters_in
from sfh_lib.io.detect import is_fits, read_table
from sfh_lib.io.isochrones.detect import is_isochrone_file
from sfh_lib.io.photometry import about, make_catalog
from sfh_lib.io.published import published_format, read_published_sfh
from sfh_lib.io.source import decode, read_bytes
from sfh_lib.io.table import Table
from sfh_lib.isochrones.library import describe_isochrones
from sfh_lib.pipeline.reading import guess_columns


def inspect_file(path: str | Path) -> dict[str, Any]:
    """The `kind`, `format`, `rows`, `filters` and `warnings` of a file, and a few values to check by eye.

    `kind` is `isochrones`, `photometry`, `asts`, `hess` or `sfh`. A file that is none of these is refused.
    """
    kind = "isochrones" if Path(path).is_dir() else _kind(read_bytes(path), str(path))
    if kind == "isochrones":
        return {"kind": kind} | describe_isochrones([str(path)])
    if kind == "sfh":
        sfh = read_published_sfh(path)
        found = _entry(kind, sfh.attrs["format"], sfh.sizes["log_age"], [], sfh.attrs["warnings"])
        return found | {"mass_formed": float(sfh["mass"].sum())}
    if kind != "table":
        diagram = read_binned(path)
        filters = diagram.color_name.split("-") if diagram.color_name else []
        found = _entry("hess", kind, diagram.counts.size, filters, diagram.warnings)
        return found | {"shape": list(diagram.counts.shape), "stars": float(diagram.counts.sum())}
    table = read_table(path)
    count = ast_filter_count(table)
    return _describe_asts(table, count) if count else _describe_photometry(table)


def _kind(data: bytes, source: str) -> str:
    """`isochrones`, `sfh`, `table`, or the format of a binned diagram."""
    if is_fits(data):
        return "table"
    if is_isochrone_file(data):
        return "isochrones"
    text = decode(data, source)
    if astropy_format(text):
        return "table"
    return binned_format(text) or ("sfh" if published_format(text) else "table")


def _entry(kind: str, format: str, rows: int, filters: list[str], warnings: Any) -> dict[str, Any]:
    return {"kind": kind, "format": format, "rows": rows, "filters": filters, "warnings": list(warnings)}


def _describe_asts(table: Table, count: int) -> dict[str, Any]:
    filters = filters_in(table, "input") or filters_in(table)
    asts = make_asts(table, filters or [f"filter {number + 1}" for number in range(count)])
    format = table.format if table.named else "MATCH fake"
    recovered = np.isfinite(asts.offsets).all(axis=1)
    return _entry("asts", format, table.rows, filters, asts.warnings) | {
        "recovered": int(recovered.sum()),
        "median_offsets": np.median(asts.offsets[recovered], axis=0).round(4).tolist(),
    }


def _describe_photometry(table: Table) -> dict[str, Any]:
    guess = guess_columns(table)
    found = _entry("photometry", table.format, table.rows, filters_in(table), about(table, table.warnings))
    found["all_columns"] = guess["all_columns"]
    if guess["columns"]:
        catalog = make_catalog(table, guess["filters"] or ["filter 1", "filter 2"], guess["columns"])
        return found | {
            "columns": guess["columns"],
            "stars": len(catalog.magnitudes),
            "median_magnitudes": np.median(catalog.magnitudes, axis=0).round(4).tolist(),
            "warnings": list(catalog.warnings),
        }
    if sum(np.sum((values > -15) & (values < 40) & (values % 1 != 0)) > 0 for values in _finite(table)) < 2:
        raise InputError(
            f"{table.source}: this table has no two columns that could be magnitudes. Check the file."
        )
    found["warnings"] += about(
        table, ["The magnitude columns are not plain from their names: set photometry.columns."]
    )
    return found


def _finite(table: Table) -> list[np.ndarray]:
    return [values[np.isfinite(values)] for values in table.columns]
