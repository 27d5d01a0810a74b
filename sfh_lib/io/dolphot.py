"""DOLPHOT's output, whose columns are described in a `.columns` file beside it."""

import re
from pathlib import Path

from sfh_lib.errors import InputError
from sfh_lib.io.source import decode, read_bytes
from sfh_lib.io.table import Table

# The start of each description, and the name that the HST pipelines' FITS tables give that quantity.
_NAMES = {
    "Extension": "EXTENSION",
    "Chip": "CHIP",
    "Object X": "X",
    "Object Y": "Y",
    "Chi": "CHI",
    "Signal-to-noise": "SNR",
    "Object sharpness": "SHARP",
    "Sharpness": "SHARP",
    "Object roundness": "ROUND",
    "Roundness": "ROUND",
    "Crowding": "CROWD",
    "Object type": "TYPE",
    "Instrumental VEGAMAG": "VEGA",
    "Instrumental ABMAG": "AB",
    "Instrumental STMAG": "STMAG",
    "Instrumental magnitude": "MAG",
    "Transformed UBVRI": "STD",
    "Magnitude uncertainty": "ERR",
    "Photometry quality flag": "FLAG",
}
_FILTER = r"[A-Z][A-Z0-9]*_F\d{3}\w*"


def is_columns_file(text: str) -> bool:
    """Whether a text is DOLPHOT's list of columns."""
    return text.lstrip().startswith("1. Extension")


def name_columns(table: Table, path: Path) -> None:
    """Name the columns of `table` from the `.columns` file beside `path`, if there is one."""
    plain = path.with_name(path.name.removesuffix(".gz"))
    places = (plain.with_name(f"{plain.name}.columns"), plain.with_suffix(".columns"))
    key = next((place for place in places if place.is_file()), None)
    if key is None:
        return
    descriptions = re.findall(r"^\s*\d+\. (.*\S)", decode(read_bytes(key), str(key)), re.MULTILINE)
    # A band keeps its camera in its columns' names only if another camera has the same band.
    filters = set(re.findall(rf", ({_FILTER})$", "\n".join(descriptions), re.MULTILINE))
    bands = [name.partition("_")[2] for name in filters]
    short = {name: name.partition("_")[2] for name in filters if bands.count(name.partition("_")[2]) == 1}
    names = [_name(description, number, short) for number, description in enumerate(descriptions, 1)]
    images = [text for text in descriptions if text.startswith("Measured counts")]
    if images and len(table.names) == 4 + 2 * len(images) + len(names):
        inputs = _input_names(images, short if filters else None)
        names, descriptions = inputs + names, [""] * len(inputs) + descriptions
    if len(names) != len(table.names):
        raise InputError(
            f"{key} describes {len(names)} columns, but {table.source} has {len(table.names)}. "
            "Use the .columns file that DOLPHOT wrote with this catalogue."
        )
    table.names, table.format = names, "DOLPHOT"
    table.descriptions = {place: text.partition(", ")[2] for place, text in enumerate(descriptions)}


def _name(description: str, number: int, short: dict[str, str]) -> str:
    quantity = next((name for start, name in _NAMES.items() if description.startswith(start)), None)
    if quantity is None:
        return f"col{number}"
    _, comma, subject = re.sub(r"\s*\(.*\)", "", description).partition(", ")
    # A subject is a filter, as ACS_F606W, or one image.
    return f"{short.get(subject, subject)}_{quantity}" if comma else quantity


def _input_names(images: list[str], short: dict[str, str] | None) -> list[str]:
    """Fake-star output starts with the input position, then the counts and magnitude in each image."""
    names = ["EXTENSION_IN", "CHIP_IN", "X_IN", "Y_IN"]
    for image in images:
        found = re.search(r"\((\w+),", image)
        filter = found[1] if found else ""
        name = (
            f"{filter.rpartition('_')[2] if short is None else short.get(filter, filter)}_IN" if found else ""
        )
        names += [f"col{len(names) + 1}", name if name and name not in names else f"col{len(names) + 2}"]
    return names
