"""What headers and names say of the magnitude system."""

import re

from sfh_lib.filters.zero_points import LABELS

# In prose, a lower-case "ab" or "st" is too often something else.
_MENTIONS = {
    "vega": r"(?i:vega)",
    "ab": r"(?<![A-Za-z])(AB|(?i:ab[ _]?mag[a-z]*))(?![A-Za-z])",
    "st": r"(?<![A-Za-z\d])(ST|(?i:st[ _]?mag[a-z]*))(?![A-Za-z-])",
}


def system_in(text: str) -> str:
    """ "vega", "ab" or "st" if a header, a unit or a description mentions that system and no other; or else ""."""
    if text.strip().lower() in LABELS:
        return text.strip().lower()
    found = [system for system, pattern in _MENTIONS.items() if re.search(pattern, text)]
    return found[0] if len(found) == 1 else ""
