"""In the dashboard too, a package imports only from those before it."""

import ast
from pathlib import Path

PACKAGE = Path(__file__).parents[2] / "sfh_dashboard"
MAY_USE = {
    "text": set(),
    "plots": {"text"},
    "state": {"text"},
    "report": {"text", "plots"},
    "views": {"text", "plots", "state", "report"},
    "cli": {"text", "plots", "state", "report", "views"},
}


def imports(folder):
    for path in (PACKAGE / folder).rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import):
                yield from ((path, alias.name.split(".")) for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                yield path, node.module.split(".")


def test_imports_go_down_the_layers():
    assert {path.parent.name for path in PACKAGE.glob("*/__init__.py")} == set(MAY_USE)
    for package, allowed in MAY_USE.items():
        used = {name[1] for _, name in imports(package) if name[0] == "sfh_dashboard" and name[1:]}
        assert used - {package} <= allowed, package


def test_what_a_plot_shows_is_prepared_without_a_plotting_library():
    libraries = {"bokeh", "holoviews", "matplotlib", "panel"}
    drawing = {path for folder in ("plots", "text") for path, name in imports(folder) if name[0] in libraries}
    assert {path.name for path in drawing if path.parent.name != "backends"} == {"notebook.py"}
