"""Controls for a value of any shape, put together from a few kinds.

What the controls hold is a flat dictionary of texts by name. An editor's parts have its own name and a suffix.
"""

import math
import re
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from typing import Any

from sfh_dashboard.text.markup import Html, join, tag
from sfh_lib.errors import InputError
from sfh_lib.settings.base import is_number

Texts = Mapping[str, str]


class Editor(ABC):
    """Turns a value into controls, and back."""

    @abstractmethod
    def fill(self, value: Any, name: str) -> dict[str, str]:
        """The texts for a value. Raises `TypeError` if these controls cannot hold it."""

    @abstractmethod
    def read(self, texts: Texts, name: str) -> Any:
        """The value, or None if all is blank. Raises `InputError` if it is not whole."""

    @abstractmethod
    def html(self, texts: Texts, name: str, label: str) -> Html:
        """The controls. `label` is for screen readers."""


def _require(holds: bool) -> None:
    if not holds:
        raise TypeError("The controls cannot hold this value.")


def _written(number: float) -> str:
    _require(is_number(number))
    return f"{number:.12g}"


def _number(text: str) -> float:
    try:
        number = float(text.replace("−", "-"))
    except ValueError:
        number = math.nan
    if not math.isfinite(number):
        raise InputError("That is not a number.")
    return number


@dataclass
class Number(Editor):
    """A number. `automatic` is shown greyed while the box is empty."""

    automatic: float | str | None = None
    _: KW_ONLY
    whole: bool = False
    step: float | None = None

    def fill(self, value: Any, name: str) -> dict[str, str]:
        return {name: "" if value is None else _written(value)}

    def read(self, texts: Texts, name: str) -> Any:
        if not texts.get(name, "").strip():
            return None
        number = _number(texts[name])
        return int(number) if self.whole and number.is_integer() else number

    def html(self, texts: Texts, name: str, label: str) -> Html:
        hint = f"{self.automatic:.6g}" if is_number(self.automatic) else self.automatic
        step = self.step or (1 if self.whole else "any")
        text = texts.get(name, "").replace("?", "")
        return tag(
            "input", type="number", name=name, value=text, placeholder=hint, step=step, aria_label=label
        )


@dataclass
class Text(Editor):
    """A line of text, which `parse` and `write` may turn into something else."""

    hint: str = ""
    parse: Callable[[str], Any] = str
    write: Callable[[Any], str] = str

    def fill(self, value: Any, name: str) -> dict[str, str]:
        return {name: "" if value in (None, "", []) else self.write(value)}

    def read(self, texts: Texts, name: str) -> Any:
        text = texts.get(name, "").strip()
        return self.parse(text) if text else None

    def html(self, texts: Texts, name: str, label: str) -> Html:
        return tag(
            "input",
            type="text",
            name=name,
            value=texts.get(name, ""),
            placeholder=self.hint,
            aria_label=label,
        )


def column(hint: str = "name or number") -> Text:
    """A column of a table, by name or by number."""
    return Text(hint, lambda text: int(text) if text.isdecimal() else text)


def _numbers(text: str) -> list[float]:
    return [_number(part) for part in re.split(r"[,;\s]+", text) if part]


def numbers(hint: str = "numbers, with commas") -> Text:
    """A list of numbers."""
    return Text(hint, _numbers, lambda values: ", ".join(map(_written, values)))


def corners(hint: str) -> Text:
    """A polygon: pairs of numbers."""

    def parse(text: str) -> list[list[float]]:
        values = _numbers(text)
        if len(values) % 2 or len(values) < 6:
            raise InputError("A polygon needs three or more corners, each two numbers.")
        return [values[start : start + 2] for start in range(0, len(values), 2)]

    return Text(hint, parse, lambda pairs: "; ".join(" ".join(map(_written, pair)) for pair in pairs))


@dataclass
class Choice(Editor):
    """One of some `options`, by value and label. The value "" stands for None."""

    options: Mapping[Any, str]

    def fill(self, value: Any, name: str) -> dict[str, str]:
        return {name: "" if value is None else str(value)}

    def read(self, texts: Texts, name: str) -> Any:
        text = texts.get(name, "")
        return next((value for value in self.options if str(value) == text), text) if text else None

    def html(self, texts: Texts, name: str, label: str) -> Html:
        chosen, options = texts.get(name, ""), {str(value): text for value, text in self.options.items()}
        options = options if chosen in options else {chosen: chosen} | options
        items = (
            tag("option", text, value=value, selected=value == chosen) for value, text in options.items()
        )
        return tag("select", items, name=name, aria_label=label)


def tick(name: str, label: str, ticked: bool) -> Html:
    """A check box with its label."""
    return tag("label.tick", tag("input", type="checkbox", name=name, checked=bool(ticked)), label)


class Check(Editor):
    """Yes or no."""

    def fill(self, value: Any, name: str) -> dict[str, str]:
        return {name: "on" * bool(value)}

    def read(self, texts: Texts, name: str) -> Any:
        return bool(texts.get(name))

    def html(self, texts: Texts, name: str, label: str) -> Html:
        return tick(name, label, bool(texts.get(name)))


@dataclass
class Checks(Editor):
    """Any of some `options`, by value and label."""

    options: Mapping[str, str]

    def fill(self, value: Any, name: str) -> dict[str, str]:
        return {f"{name}/{option}": "on" for option in value or ()}

    def read(self, texts: Texts, name: str) -> Any:
        return [option for option in self.options if texts.get(f"{name}/{option}")] or None

    def html(self, texts: Texts, name: str, label: str) -> Html:
        boxes = [
            tick(f"{name}/{key}", text, bool(texts.get(f"{name}/{key}")))
            for key, text in self.options.items()
        ]
        return tag("div.ticks", boxes or tag("small", "Nothing to choose"))


@dataclass
class Group(Editor):
    """Several controls side by side, for a dictionary, or with `listed` for a list. `parts` have a caption each.

    The `required` keys must all be filled in, or none; a blank Number or Choice among them takes its `automatic`.
    `constant` is added to the dictionary.
    """

    parts: Mapping[str, tuple[str, Editor]]
    _: KW_ONLY
    required: Sequence[str] = ()
    listed: bool = False
    constant: Mapping[str, Any] = field(default_factory=dict)
    automatic: Mapping[str, Any] = field(default_factory=dict)

    def fill(self, value: Any, name: str) -> dict[str, str]:
        if self.listed and value:
            _require(isinstance(value, list | tuple) and len(value) == len(self.parts))
            value = dict(zip(self.parts, value, strict=True))
        value = value or {}
        _require(isinstance(value, Mapping) and set(value) <= {*self.parts, *self.constant})
        filled = (editor.fill(value.get(key), f"{name}/{key}") for key, (_, editor) in self.parts.items())
        return {key: text for texts in filled for key, text in texts.items()}

    def read(self, texts: Texts, name: str) -> Any:
        values = {key: editor.read(texts, f"{name}/{key}") for key, (_, editor) in self.parts.items()}
        given = {key: value for key, value in values.items() if value is not None and value is not False}
        if not (given or self.constant):
            return None
        given = dict(self.automatic) | given
        if missing := [
            self.parts[key][0] for key in (self.parts if self.listed else self.required) if key not in given
        ]:
            raise InputError(f"Fill in {' and '.join(f'“{caption}”' for caption in missing)} too.")
        return [given[key] for key in self.parts] if self.listed else {**self.constant, **given}

    def html(self, texts: Texts, name: str, label: str) -> Html:
        cells = (
            editor.html(texts, f"{name}/{key}", caption)
            if isinstance(editor, Check)
            else tag(
                "div",
                tag("span.caption", caption, title=caption),
                editor.html(texts, f"{name}/{key}", f"{label}: {caption}"),
            )
            for key, (caption, editor) in self.parts.items()
        )
        return tag("div.group" + ".wide" * any(len(caption) > 9 for caption, _ in self.parts.values()), cells)


class Sheet(Group):
    """A `Group` written downwards, with each caption at the left of its row."""

    def html(self, texts: Texts, name: str, label: str) -> Html:
        rows = (
            join(tag("span", caption), editor.html(texts, f"{name}/{key}", f"{label}: {caption}"))
            for key, (caption, editor) in self.parts.items()
        )
        return (
            tag("div.sheet", rows) if self.parts else tag("small", "Tick something under “Also fit” first.")
        )


@dataclass
class Rows(Editor):
    """A list of any length. A blank row at its end adds to it, and emptying a row removes that."""

    item: Editor
    inline: bool = False

    def _count(self, texts: Texts, name: str) -> int:
        places = (
            key.removeprefix(f"{name}/").partition("/")[0]
            for key, text in texts.items()
            if text and key.startswith(f"{name}/")
        )
        return max((int(place) + 1 for place in places if place.isdecimal() and len(place) < 4), default=0)

    def fill(self, value: Any, name: str) -> dict[str, str]:
        _require(isinstance(value or [], list) and len(value or []) < 1000)
        filled = (self.item.fill(one, f"{name}/{place}") for place, one in enumerate(value or ()))
        return {key: text for texts in filled for key, text in texts.items()}

    def read(self, texts: Texts, name: str) -> Any:
        values = (self.item.read(texts, f"{name}/{place}") for place in range(self._count(texts, name)))
        return [value for value in values if value is not None] or None

    def html(self, texts: Texts, name: str, label: str) -> Html:
        rows = (
            self.item.html(texts, f"{name}/{place}", f"{label} {place + 1}")
            for place in range(self._count(texts, name) + 1)
        )
        return tag("div.group.wide" if self.inline else "div.stack", rows)


@dataclass
class Converted(Editor):
    """Another editor, with the value changed on its way `to` it and `back`."""

    inner: Editor
    to: Callable[[Any], Any]
    back: Callable[[Any], Any]

    def fill(self, value: Any, name: str) -> dict[str, str]:
        return self.inner.fill(self.to(value) if value else None, name)

    def read(self, texts: Texts, name: str) -> Any:
        value = self.inner.read(texts, name)
        return None if value is None else self.back(value)

    def html(self, texts: Texts, name: str, label: str) -> Html:
        return self.inner.html(texts, name, label)


@dataclass
class Kind:
    """One form that a value may take. Choosing it gives `start`, which its `editor`, if any, then changes."""

    label: str
    editor: Editor | None = None
    start: Any = None


@dataclass
class Variant(Editor):
    """A menu of `kinds`, and the controls of the chosen one. `which` gives the kind of a value."""

    kinds: Mapping[str, Kind]
    which: Callable[[Any], Any]
    inline: bool = False

    def fill(self, value: Any, name: str) -> dict[str, str]:
        chosen = self.which(value)
        _require(isinstance(chosen, str) and chosen in self.kinds)
        texts = {f"{name}/kind": chosen}
        for key, kind in self.kinds.items():
            if kind.editor is not None:
                texts |= kind.editor.fill(value if key == chosen else kind.start, f"{name}/{key}")
        return texts

    def read(self, texts: Texts, name: str) -> Any:
        chosen = texts[f"{name}/kind"]
        kind = self.kinds[chosen]
        return kind.start if kind.editor is None else kind.editor.read(texts, f"{name}/{chosen}")

    def html(self, texts: Texts, name: str, label: str) -> Html:
        chosen = texts[f"{name}/kind"]
        editor = self.kinds[chosen].editor
        menu = Choice({key: kind.label for key, kind in self.kinds.items()}).html(
            texts, f"{name}/kind", label
        )
        beside = self.inline and isinstance(editor, Number)
        return tag(
            "div.group" if beside else "div.stack",
            menu,
            editor and editor.html(texts, f"{name}/{chosen}", f"{label} value"),
        )
