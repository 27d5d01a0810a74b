"""The colours that the plots share (Okabe and Ito's, for colour-blind readers)."""

BLUE, ORANGE, RED, BLACK, GREY = "#0072b2", "#e69f00", "#d55e00", "#222222", "#8c949c"
SERIES = ("#009e73", "#cc79a7", ORANGE, "#56b4e9", BLUE, RED)
SEQUENTIAL, DIVERGING = "YlGnBu", "RdBu_r"
VEIL_ALPHA = 0.7
"""How strongly bins that are not fitted are greyed."""


def literal(text: str) -> str:
    """A user's text, broken by zero-width spaces where Bokeh would read it as TeX."""
    return text.replace("$", "$\u200b").replace("\\", "\\\u200b")
