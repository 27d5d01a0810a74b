"""Settings as the short text of a form's field, and back."""

import re
import tomllib
from typing import Any

import param
import tomlkit

from sfh_lib.errors import InputError
from sfh_lib.settings.base import Grid

_RANGE = re.compile(r"(\S+)\s+to\s+(\S+)\s+by\s+(\S+)")


def is_plain_list(parameter: param.Parameter) -> bool:
    """Whether a setting is a list of names or numbers, which is written with commas alone."""
    kinds = _item_types(parameter)
    return bool(kinds) and kinds <= {str, int, float}


def to_text(parameter: param.Parameter, value: Any, one_line: bool = False) -> str:
    """What the field shows."""
    if value is None or (isinstance(value, list | dict) and not value):
        return ""
    if isinstance(value, str):
        return value
    if isinstance(parameter, Grid):
        if isinstance(value, list):
            return ", ".join(to_text(parameter, part) for part in value)
        return "{start} to {stop} by {step}".format(**value) if isinstance(value, dict) else str(value)
    if is_plain_list(parameter):
        plain = ", ".join(map(str, value))
        if not plain.startswith("[") and from_text(parameter, plain) == value:
            return plain
    if isinstance(value, dict) and not one_line:
        return "\n".join(f"{tomlkit.key(key).as_string()} = {_toml(item)}" for key, item in value.items())
    return _toml(value)


def from_text(parameter: param.Parameter, text: str) -> Any:
    """The value that a field's text stands for. An empty field gives None, which restores the default."""
    text = text.strip()
    if not text or isinstance(parameter, param.String):
        return text or None
    parts = [part.strip() for part in text.split(",") if part.strip()]
    try:
        if text[0] in "[{":
            return tomllib.loads(f"value = {text}")["value"]
        if isinstance(parameter, Grid):
            values = [_grid_part(part) for part in parts]
            return values[0] if len(values) == 1 and isinstance(values[0], dict) else values
        if is_plain_list(parameter):
            numeric = _item_types(parameter) != {str}
            return [_number_or_text(part) if numeric else part for part in parts]
        return tomllib.loads(text) if "=" in text else _number_or_text(text)
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{parameter.label}: {error}. Write it as the run file would, in TOML.") from error


def _item_types(parameter: param.Parameter) -> set[type]:
    kinds = getattr(parameter, "item_type", None)
    return set(kinds if isinstance(kinds, tuple) else [kinds] if kinds else [])


def _grid_part(text: str) -> Any:
    match = _RANGE.fullmatch(text)
    try:
        return (
            dict(zip(("start", "stop", "step"), map(float, match.groups()), strict=True))
            if match
            else float(text)
        )
    except ValueError as error:
        raise InputError(
            f"'{text}' is not a number or a range. Write a range as: 0 to 1.2 by 0.05"
        ) from error


def _number_or_text(text: str) -> int | float | str:
    if re.fullmatch(r"[-+]?[0-9]+", text):
        return int(text)
    return float(text) if re.fullmatch(r"[-+]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]+)?", text) else text


def _toml(value: Any) -> str:
    if isinstance(value, dict):
        pairs = (f"{tomlkit.key(key).as_string()} = {_toml(item)}" for key, item in value.items())
        return f"{{ {', '.join(pairs)} }}"
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(_toml, value))}]"
    if isinstance(value, str | int | float):
        return tomlkit.item(value).as_string()
    return f"python object {type(value).__name__}"
