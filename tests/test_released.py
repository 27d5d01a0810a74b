"""What a release promised. Add to the samples and to the surface; never change or remove what is there."""

import inspect
import json
from pathlib import Path

import pytest
import typer
from astropy.table import Table

import sfh_dashboard
import sfh_lib
from sfh_dashboard.cli.commands import app

FORMATS = Path(__file__).parent / "formats"


def surface():
    """Every public name, argument, flag and run-file key, one a line."""
    lines = set()

    def describe(name, thing):
        lines.add(name)
        if callable(thing) and not (inspect.isclass(thing) and issubclass(thing, Exception)):
            arguments = inspect.signature(thing).parameters
            lines.update(f"{name}({place}: {argument})" for place, argument in enumerate(arguments))

    for package in (sfh_lib, sfh_dashboard):
        for name in package.__all__:
            thing, name = getattr(package, name), f"{package.__name__}.{name}"
            describe(name, thing)
            if name.endswith("View"):  # a view offers its constructor alone
                continue
            for owner in thing.__mro__ if inspect.isclass(thing) else ():
                if owner.__module__.startswith("sfh_"):
                    for member in (member for member in vars(owner) if not member.startswith("_")):
                        describe(f"{name}.{member}", getattr(thing, member))
    for name, command in typer.main.get_command(app).commands.items():
        lines.update(f"sfh {name} {flag}" for option in command.params for flag in option.opts)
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


def fields(result):
    arrays = (result.sfh, result.population, result.diagrams[0], result.posterior, result.truth)
    tables = [
        result.summary[key] for key in ("parameters", "intervals", "sampler", "timings", "goodness_of_fit")
    ]
    return [set(one) for one in (result.summary, *tables, *(array.variables for array in arrays))]


def test_a_version_1_run_file_runs_and_gives_the_same_fields(tmp_path):
    result = sfh_lib.Pipeline().run(sfh_lib.RunConfig.load(FORMATS / "v1" / "run.toml"))
    assert result.summary["mass_formed"] == pytest.approx(3e5, rel=0.1)
    for now, then in zip(
        fields(result), fields(sfh_lib.Result.load(FORMATS / "v1" / "result.nc")), strict=True
    ):
        assert now >= then
    sfh_lib.write_outputs(result, tmp_path)
    assert set(Table.read(tmp_path / "sfh.ecsv").columns) >= set(
        Table.read(FORMATS / "v1" / "sfh.ecsv").columns
    )


def test_a_version_2_result_opens_whole_and_its_run_file_runs():
    result = sfh_lib.Result.load(FORMATS / "v2" / "result.nc")
    assert result.summary == json.loads((FORMATS / "v2" / "summary.json").read_text())
    assert [notice.to_dict() for notice in result.notices] == result.summary["notices"]
    assert (
        result.error_budget.sizes["source"] == 3 and (result.sfh["sfr_total_hi"] > result.sfh["sfr_hi"]).all()
    )
    again = sfh_lib.Pipeline().run(sfh_lib.RunConfig.load(FORMATS / "v2" / "run.toml"))
    assert all(now >= then for now, then in zip(fields(again), fields(result), strict=True))


def test_a_version_1_result_has_notices_and_a_spelt_out_prior_keeps_its_meaning():
    then = sfh_lib.Result.load(FORMATS / "v1" / "result.nc")
    assert then.notices == then.warnings
    now = sfh_lib.Pipeline().run(then.config).summary
    assert now["estimate"] == "best fit" and now["tau50_gyr"] == now["maximum_likelihood"]["tau50_gyr"]
