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
    "Instrumental magnitude": "MAG",
    "Transformed UBVRI": "STD",
    "Magnitude uncertainty": "ERR",
    "Photometry quality flag": "FLAG",
}


def is_columns_file(text: str) -> bool:
    return text.lstrip().startswith("1. Extension")


def name_columns(table: Table, path: Path) -> None:
    """Name the columns of `table` from the `.columns` file beside `path`, if there is one."""
    plain = path.with_name(path.name.removesuffix(".gz"))
    places = (plain.with_name(f"{plain.name}.columns"), plain.with_suffix(".columns"))
    key = next((place for place in places if place.is_file()), None)
    if key is None:
        return
    descriptions = re.findall(r"^\s*\d+\. (.*\S)", decode(read_bytes(key), str(key)), re.MULTILINE)
    names = [_name(description, number) for number, description in enumerate(descriptions, 1)]
    images = [text for text in descriptions if text.startswith("Measured counts")]
    if images and len(table.names) == 4 + 2 * len(images) + len(names):
        names = _input_names(images) + names
    if len(names) != len(table.names):
        raise InputError(
            f"{key} describes {len(names)} columns, but {table.source} has {len(table.names)}. "
            "Use the .columns file that DOLPHOT wrote with this catalogue."
        )
    table.names, table.format = names, "DOLPHOT"


def _name(description: str, number: int) -> str:
    quantity = next((name for start, name in _NAMES.items() if description.startswith(start)), None)
    if quantity is None:
        return f"col{number}"
    _, comma, subject = re.sub(r"\s*\(.*\)", "", description).partition(", ")
    # A subject is a filter, as ACS_F606W, or one image.
    return f"{re.sub(r'^[A-Z0-9]+_(?=F[0-9]{3})', '', subject)}_{quantity}" if comma else quantity


def _input_names(images: list[str]) -> list[str]:
    """Fake-star output starts with the input position, then the counts and magnitude in each image."""
    names = ["EXTENSION_IN", "CHIP_IN", "X_IN", "Y_IN"]
    for image in images:
        band = re.search(r"\(\w*?(F\d{3}[A-Z]+2?),", image)
        name = f"{band[1]}_IN" if band else ""
        names += [f"col{len(names) + 1}", name if name and name not in names else f"col{len(names) + 2}"]
    return names
