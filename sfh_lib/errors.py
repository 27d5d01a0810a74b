"""The exceptions that callers are meant to catch."""

import difflib
from collections.abc import Iterable


class InputError(ValueError):
    """A mistake in a file or a setting. The message names the place, the cause and the mend."""


class Cancelled(Exception):
    """The work was stopped through its `Monitor`."""


def suggest(name: str, choices: Iterable[str]) -> str:
    """A sentence that offers the nearest of `choices` to a mistyped name, and lists them."""
    known = {choice.lower(): choice for choice in choices}
    nearest = difflib.get_close_matches(name.lower(), known, n=1)
    hint = f"Did you mean '{known[nearest[0]]}'? " if nearest else ""
    return f"{hint}The choices are: {', '.join(known.values())}."
