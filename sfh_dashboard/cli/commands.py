"""The commands. Each imports what it needs when it runs, so that `sfh --help` is instant."""

import sys
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

import typer
from typer import Argument, Option

import sfh_lib
from sfh_dashboard.cli.memory import return_freed_arrays
from sfh_dashboard.cli.options import Changes, Force, NoReport, OutFile, OutFolder, Run, Scheduler
from sfh_dashboard.cli.papers import compare, compare_batch, forecast
from sfh_dashboard.cli.serve import serve
from sfh_dashboard.cli.start import init, inspect
from sfh_dashboard.cli.terminal import MISTAKE, print_notices, watched
from sfh_lib.errors import InputError
from sfh_lib.notices import ranked
from sfh_lib.runtime import Imports
from sfh_lib.version import __version__

app = typer.Typer(
    no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False, rich_markup_mode=None
)


def _version(asked: bool) -> None:
    if asked:
        print(f"resolved-sfh {__version__}")
        raise typer.Exit


@app.callback()
def sfh(
    version: Annotated[
        bool, Option("--version", callback=_version, is_eager=True, help="Show the version and exit.")
    ] = False,
) -> None:
    """Measure star formation histories from resolved stars. Start with `sfh serve`."""


for command in (serve, inspect, init, compare, forecast):
    app.command()(command)

# What the outputs are written with. xarray asks for dask's cluster, wherever that is installed.
_WRITERS = ("astropy.table", "astropy.io.misc.yaml", "h5netcdf", "dask.distributed")


def _fit_into(out: Path, run: Path, changes: Changes, report: bool, work: Callable[[Any, Any], Any]) -> Any:
    """Write the result of `work(config, monitor)`, and return it."""
    return_freed_arrays()
    writers = Imports(*_WRITERS, *["sfh_dashboard.report.page"] * report)
    with watched({"Sampling": writers.start}) as monitor:
        from sfh_dashboard.cli import files
        from sfh_dashboard.cli.compiling import first_use

        config = files.load_run(run, files.parse_changes(changes))
        files.check_folder(out)
        with first_use(monitor, config.uncertainty.method != "none" and config.metallicity.model != "single"):
            result = work(config, monitor)
        monitor.report("Writing", 0.0)
        writers.finish(monitor)
        files.write_fit(result, out, report)
    return result


@app.command()
def fit(
    run: Run,
    out: OutFolder,
    changes: Changes = None,
    no_report: NoReport = False,
    no_cache: Annotated[bool, Option("--no-cache", help="Neither read nor store templates on disk.")] = False,
) -> None:
    """Fit a star formation history, with its errors."""
    result = _fit_into(
        out,
        run,
        changes,
        not no_report,
        lambda config, monitor: sfh_lib.Pipeline(not no_cache).run(config, monitor),
    )
    from sfh_dashboard.cli import files

    print(f"{result!r}{files.describe_spectroscopy(result)}\nWrote {out}")


@app.command()
def simulate(run: Run, out: OutFile, changes: Changes = None) -> None:
    """Write the mock catalogue of a run file's [simulate] table."""
    with watched() as monitor:
        from sfh_dashboard.cli import files
        from sfh_lib.pipeline.pipeline import Pipeline

        config = files.load_run(run, files.parse_changes(changes))
        files.check_file(out)
        mock = Pipeline().mock(config, 0, monitor)
        monitor.report("Writing", 0.0)
        out.parent.mkdir(parents=True, exist_ok=True)
        mock.write(out)
    print(f"Wrote {len(mock.catalog.magnitudes):,} synthetic stars to {out}")
    if mock.asts is not None:
        print("Their artificial star tests are beside it.")


@app.command()
def report(
    result: Annotated[Path, Argument(metavar="result.nc", help="A saved fit.")],
    out: OutFile,
    catalogue: Annotated[
        bool, Option("--with-catalogue", help="Put the photometry and the artificial stars in it too.")
    ] = False,
) -> None:
    """Write a saved fit's report again."""
    from sfh_dashboard.cli import files
    from sfh_dashboard.report.page import render_report
    from sfh_lib.results.result import Result

    files.check_file(out)
    if out.resolve() == result.resolve():
        raise InputError(f"The report would replace {result}. Choose another --out.")
    files.write_text(out, render_report(Result.load(result), catalogue))
    print(f"Wrote {out}")


@app.command("import-match")
def import_match(
    param: Annotated[Path, Argument(metavar="PARAM", help="The calcsfh parameter file.")],
    photometry: Annotated[Path, Argument(metavar="PHOT", help="The photometry.")],
    fake: Annotated[Path, Argument(metavar="FAKE", help="The artificial star tests.")],
    out: OutFile = Path("run.toml"),
    force: Force = False,
    flags: Annotated[str, Option(help='The flags of the calcsfh call, as "-MIST -dAv=0.2 -dAvy=0.5".')] = "",
) -> None:
    """Turn MATCH inputs into a run file."""
    from sfh_dashboard.cli import files
    from sfh_lib.onboarding import match_import

    files.check_file(out, replace=force)
    text, dropped = match_import.import_match(param, photometry, fake, out.parent, flags)
    files.write_text(out, text)
    for note in dropped:
        print(f"Not carried over: {note}")
    print(f"Wrote {out}")


@app.command()
def systematics(
    run: Run,
    out: OutFolder,
    changes: Changes = None,
    scheduler: Scheduler = None,
    no_report: NoReport = False,
) -> None:
    """Fit, then refit over [systematics]. Repeat it to resume."""

    def refit(config: Any, monitor: Any) -> Any:
        return sfh_lib.run_systematics(
            config, scheduler=scheduler, checkpoint=out / "refits", monitor=monitor
        )

    result = _fit_into(out, run, changes, not no_report, refit)
    entry = result.summary["systematics"]
    print(f"{result!r}\nSystematic errors (68%), from {entry['draws']} refits:")
    for name, (low, high) in entry["intervals"].items():
        print(f"  {name}: {low:.4g} to {high:.4g}")
    print(f"Wrote {out}")


@app.command()
def batch(
    runs: Annotated[list[Path], Argument(metavar="RUN.toml...", help="A run file for each field.")],
    out: OutFolder,
    changes: Changes = None,
    scheduler: Scheduler = None,
    no_report: NoReport = False,
) -> None:
    """Fit many fields or galaxies. Repeat it to resume."""
    with watched() as monitor:
        from sfh_dashboard.cli import files
        from sfh_lib.campaigns.batch import run_batch

        parsed = files.parse_changes(changes)
        files.check_folder(out)
        fields = run_batch(
            runs,
            out,
            scheduler=scheduler,
            load=lambda path: files.load_run(path, parsed),
            write=lambda result, folder: files.write_fit(result, folder, report=not no_report),
            monitor=monitor,
        )
    for field in fields:
        if field.error:
            print(f"{field.name}: failed. {field.error}", file=sys.stderr)
        else:
            print(f"{field.name}: {field.status}, with {len(field.summary['warnings'])} warnings")
            notices = ranked(field.summary.get("notices", ()))
            print_notices((one for one in notices if one.severity == "serious"), "  ")
    print(f"Wrote {out / 'batch.ecsv'}")
    compare_batch([out / field.name for field in fields if not field.error], out, not no_report)
    if any(field.error for field in fields):
        raise typer.Exit(MISTAKE)


@app.command()
def regions(
    run: Run,
    out: OutFolder,
    changes: Changes = None,
    scheduler: Scheduler = None,
    no_report: NoReport = False,
) -> None:
    """Fit a history to each region of [regions]. Repeat it to resume."""
    from sfh_dashboard.cli.regions import fit_regions

    if not fit_regions(run, out, changes, scheduler, not no_report):
        raise typer.Exit(MISTAKE)
