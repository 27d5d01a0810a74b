"""What a user should know before trusting a number."""

from collections.abc import Iterable, Mapping
from typing import Any, Literal, Self, get_args

Severity = Literal["serious", "caution", "note"]
SEVERITIES: tuple[Severity, ...] = get_args(Severity)


class Notice(str):
    """A sentence that also knows its kind, its weight and its mend. It serves wherever a string does.

    Parameters
    ----------
    code
        A name in snake case that stays the same when the wording changes.
    severity
        "serious": the numbers may well be wrong. "caution": check this before publishing. "note": for the record.
    text
        The sentence.
    setting
        The run-file key that mends it, as "isochrones.mh", or "" if none does.
    """

    code: str
    severity: Severity
    setting: str

    def __new__(cls, code: str, severity: Severity, text: str, setting: str = "") -> Self:
        notice = super().__new__(cls, text)
        notice.code, notice.severity, notice.setting = code, severity, setting
        return notice

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.code, self.severity, self.text, self.setting)

    @property
    def text(self) -> str:
        """The sentence, as a plain string."""
        return str(self)

    @classmethod
    def of(cls, source: str | Mapping[str, Any]) -> "Notice":
        """The notice for what `to_dict` gave, or for a bare sentence, such as a user's noise model may hold."""
        if isinstance(source, Mapping):
            severity: Severity = source["severity"] if source["severity"] in SEVERITIES else "caution"
            return cls(str(source["code"]), severity, str(source["text"]), str(source["setting"]))
        return source if isinstance(source, Notice) else cls("other", "caution", source)

    def to_dict(self) -> dict[str, str]:
        """`code`, `severity`, `text` and `setting`, as `summary.json` holds them."""
        return {"code": self.code, "severity": self.severity, "text": self.text, "setting": self.setting}

    def reworded(self, text: str) -> "Notice":
        """The same notice with another sentence."""
        return Notice(self.code, self.severity, text, self.setting)


def ranked(notices: Iterable[str | Mapping[str, Any]]) -> list[Notice]:
    """Each sentence once, the worst first, and otherwise in the order given."""
    return sorted(dict.fromkeys(map(Notice.of, notices)), key=lambda one: SEVERITIES.index(one.severity))
