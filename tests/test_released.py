"""What a release promised. Add to the samples and to the surface; never change or remove what is there."""

import inspect
import json
from pathlib import Path

import pytest

import sfh_lib

FORMATS = Path(__file__).parent / "formats"


def surface():
    """Every public name, argument and run-file key, one a line."""
    lines = set()

    def describe(name, thing):
        lines.add(name)
        if callable(thing) and not (inspect.isclass(thing) and issubclass(thing, Exception)):
            arguments = inspect.signature(thing).parameters
            lines.update(f"{name}({place}: {argument})" for place, argument in enumerate(arguments))

    for name in sfh_lib.__all__:
        thing = getattr(sfh_lib, name)
        describe(name, thing)
        for owner in thing.__mro__ if inspect.isclass(thing) else ():
            if owner.__module__.startswith("sfh_lib"):
                for member in (member for member in vars(owner) if not member.startswith("_")):
                    describe(f"{name}.{member}", getattr(thing, member))
    for name, table in sfh_lib.RunConfig.TABLES.items():
        lines.update(f"[{name}] {key}" for key in table.param if key != "name")
    return sorted(lines)


def test_the_public_surface_is_the_pinned_one():
    assert surface() == (FORMATS / "surface.txt").read_text().splitlines()


def test_a_version_1_result_opens_whole():
    result = sfh_lib.Result.load(FORMATS / "v1" / "result.nc")
    assert result.summary == json.loads((FORMATS / "v1" / "summary.json").read_text())
    assert float(result.sfh["mass"].sum()) == pytest.approx(result.summary["mass_formed"])
    diagram = result.diagrams[0]
    assert diagram["observed"].sum() == result.summary["n_stars"]
    assert float(result.supply(diagram["used"]).sum()) == pytest.approx(
        float(diagram["model"].sum()), rel=1e-4
    )
    assert result.posterior.sizes["draw"] == 20
    assert result.truth.attrs["mass_formed"] == 3e5


def test_a_version_1_run_file_runs_and_gives_the_same_fields():
    summary = sfh_lib.Pipeline().run(sfh_lib.RunConfig.load(FORMATS / "v1" / "run.toml")).summary
    assert summary["mass_formed"] == pytest.approx(3e5, rel=0.1)
    assert set(summary) >= set(json.loads((FORMATS / "v1" / "summary.json").read_text()))
