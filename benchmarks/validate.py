"""Rewrite the tables and figures of docs/validation.md.

    python -m benchmarks.validate [SECTION ...]

A section is a module of benchmarks/validation/ whose `run()` returns Markdown. That replaces whatever stands
between the lines `<!-- SECTION -->` and `<!-- /SECTION -->` of the page.
"""

import argparse
import importlib
import pkgutil
import time
from pathlib import Path

HERE = Path(__file__).resolve().parent
PAGE = HERE.parent / "docs" / "validation.md"


def split(section):
    """The page up to the end of a section's opening mark, and from the start of its closing mark."""
    before, opening, rest = PAGE.read_text(encoding="utf-8").partition(f"<!-- {section} -->\n")
    _, closing, after = rest.partition(f"<!-- /{section} -->")
    if not closing:
        raise SystemExit(f"Add the lines <!-- {section} --> and <!-- /{section} --> to {PAGE}.")
    return before + opening, closing + after


def main():
    modules = pkgutil.iter_modules([str(HERE / "validation")])
    known = [module.name for module in modules if not module.name.startswith("_")]
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("sections", nargs="*", help=f"any of {', '.join(known)}; by default, all")
    sections = parser.parse_args().sections or known
    for section in sections:
        if section not in known:
            parser.error(f"unknown section '{section}'; choose from {', '.join(known)}")
        split(section)
    for section in sections:
        start = time.perf_counter()
        text = importlib.import_module(f"benchmarks.validation.{section}").run().strip()
        before, after = split(section)
        PAGE.write_text(f"{before}\n{text}\n\n{after}", encoding="utf-8")
        print(f"{text}\n\n{section}: {time.perf_counter() - start:.0f} s")


if __name__ == "__main__":
    main()
