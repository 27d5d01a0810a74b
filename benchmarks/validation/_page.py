"""What the sections share: the real data, tables and figures."""

import os
from pathlib import Path

from sfh_lib import RunConfig

ROOT = Path(__file__).resolve().parents[2]


def shared():
    """The folder that holds data/ and cases/."""
    folder = Path(os.environ.get("SFH_SHARED", ROOT.parent / "shared"))
    if not (folder / "data").is_dir():
        raise SystemExit("Real data not found: set SFH_SHARED to the folder that holds data/ and cases/.")
    return folder


def case(name, changes=None):
    """One of the run files of real data."""
    return RunConfig.load(shared() / "cases" / f"{name}.toml").updated(changes or {})


def quoted(summary, name, form, kind="intervals"):
    """A value and its 68% interval: the random one, or that of `total_intervals`."""
    best, (low, high) = (summary | summary["parameters"])[name], summary[kind][name]
    return f"{best:{form}} [{low:{form}}, {high:{form}}]"


def table(header, rows):
    """A Markdown table."""
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join("| " + " | ".join(map(str, line)) + " |" for line in lines) + "\n"


def panels(rows, columns):
    """A matplotlib figure and its axes."""
    from matplotlib.figure import Figure

    figure = Figure(figsize=(3.4 * columns, 3.2 * rows), layout="constrained")
    return figure, figure.subplots(rows, columns)


def image(figure, name, description):
    """Save a figure beside the page, and give the Markdown that shows it."""
    figure.savefig(ROOT / "docs" / "images" / f"validation-{name}.png", dpi=90)
    return f"![{description}](images/validation-{name}.png)\n"
