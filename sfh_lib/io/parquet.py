"""Parquet tables."""

from collections.abc import Callable
from typing import Any

from sfh_lib.io.table import LazyColumns, Table, reading


def read_parquet(opened: Callable[[], Any], source: str) -> Table:
    """The table of a file. `opened` gives its path or a stream; a column is read when first used."""
    import pyarrow
    from pyarrow import parquet, types

    with reading(source, "Parquet"), parquet.ParquetFile(opened()) as file:
        schema, rows = file.schema_arrow, file.metadata.num_rows
        names = list(schema.names)
        kinds = (types.is_floating, types.is_integer, types.is_boolean, types.is_decimal)
        others = [place for place, field in enumerate(schema) if not any(kind(field.type) for kind in kinds)]
        header = {
            key.decode(errors="replace").upper(): value.decode(errors="replace")
            for key, value in (schema.metadata or {}).items()
        }

    def load(place: int) -> Any:
        with parquet.ParquetFile(opened()) as file:
            (column,) = file.read([names[place]], use_threads=False).columns
        return column.cast(pyarrow.float64(), safe=False).to_numpy()

    table = Table(
        source, "Parquet", names, LazyColumns(load, len(names), rows, source, "Parquet"), header=header
    )
    table.mark_not_numbers(others)
    return table
