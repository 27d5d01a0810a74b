"""The commands. Each imports what it needs when it runs, so that `sfh --help` is instant."""

import json
import sys
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Annotated, Any

import typer
from typer import Argument, Option

import sfh_lib
from sfh_dashboard.cli.terminal import MISTAKE, watched
from sfh_lib.errors import InputError
from sfh_lib.notices import ranked
from sfh_lib.runtime import Imports
from sfh_lib.version import __version__

app = typer.Typer(
    no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False, rich_markup_mode=None
)

Run = Annotated[Path, Argument(metavar="RUN.toml", help="The run file.")]
OutFolder = Annotated[Path, Option("--out", metavar="DIR", help="The folder to write to.")]
OutFile = Annotated[Path, Option("--out", metavar="FILE", help="The file to write.")]
Changes = Annotated[
    list[str] | None,
    Option("--set", metavar="table.key=VALUE", help="Change a setting: TOML, or a bare string. Repeatable."),
]
NoReport = Annotated[bool, Option("--no-report", help="Do not write report.html.")]
Force = Annotated[bool, Option("--force", help="Replace the file if it exists.")]
Scheduler = Annotated[
    str | None, Option(metavar="ADDRESS", help="Run on this dask.distributed scheduler, not on local cores.")
]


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


@app.command()
def serve(
    path: Annotated[
        Path | None, Argument(metavar="[RUN.toml, result.nc or FILE.sfhw]", help="What to open.")
    ] = None,
    port: Annotated[int, Option(min=0, max=65535, metavar="N", help="The port to listen on.")] = 5006,
    no_browser: Annotated[bool, Option("--no-browser", help="Do not open a browser.")] = False,
    address: Annotated[str, Option(help="The address to listen on.")] = "localhost",
    data_folder: Annotated[
        Path | None,
        Option(metavar="DIR", help="Read no file outside this folder. A public address needs it."),
    ] = None,
) -> None:
    """Open the dashboard; with no file, on the demo."""
    from sfh_dashboard.cli import server

    server.serve(path, port=port, show=not no_browser, address=address, data_folder=data_folder)


# What the outputs are written with. xarray asks for dask's cluster, wherever that is installed.
_WRITERS = ("astropy.table", "astropy.io.misc.yaml", "h5netcdf", "dask.distributed")


def _fit_into(out: Path, run: Path, changes: Changes, report: bool, work: Callable[[Any, Any], Any]) -> Any:
    """Write the result of `work(config, monitor)`, and return it."""
    writers = Imports(*_WRITERS, *["sfh_dashboard.report.page"] * report)
    with watched({"Sampling": writers.start}) as monitor:
        from sfh_dashboard.cli import files

        config = files.load_run(run, files.parse_changes(changes))
        files.check_folder(out)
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
    print(f"{result!r}\nWrote {out}")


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
def inspect(
    file: Annotated[Path, Argument(metavar="FILE", help="Any input file, or a fit's folder.")],
    as_json: Annotated[bool, Option("--json", help="Print JSON.")] = False,
) -> None:
    """Show what a file is read as."""
    from sfh_lib.onboarding.inspect import inspect_file

    found = inspect_file(file)
    if as_json:
        print(json.dumps(found | {"notices": [one.to_dict() for one in found["warnings"]]}, indent=2))
        return
    for key, value in found.items():
        if key != "warnings":
            print(f"{key}: {_brief(value)}")
    _print_notices(found["warnings"])


def _print_notices(notices: Iterable[Any], indent: str = "") -> None:
    for notice in ranked(notices):
        print(f"{indent}{notice.severity.capitalize()}: {notice}")


def _brief(value: Any) -> str:
    if not isinstance(value, list):
        return str(value)
    if len(value) > 8 and all(isinstance(item, int | float) for item in value):
        return f"{len(value)} values from {min(value):g} to {max(value):g}"
    return ", ".join(map(str, value))


@app.command()
def report(result: Annotated[Path, Argument(metavar="result.nc", help="A saved fit.")], out: OutFile) -> None:
    """Write a saved fit's report again."""
    from sfh_dashboard.cli import files
    from sfh_dashboard.report.page import render_report
    from sfh_lib.results.result import Result

    files.check_file(out)
    if out.resolve() == result.resolve():
        raise InputError(f"The report would replace {result}. Choose another --out.")
    files.write_text(out, render_report(Result.load(result)))
    print(f"Wrote {out}")


@app.command()
def init(
    photometry: Annotated[
        Path | None,
        Argument(metavar="[PHOTOMETRY]", help="Your catalogue. Without one, the demo's run file."),
    ] = None,
    asts: Annotated[Path | None, Argument(metavar="[ASTS]", help="Its artificial star tests.")] = None,
    filters: Annotated[
        str | None, Option(metavar="BLUE,RED", help="Its filters, such as ACS_F475W,ACS_F814W.")
    ] = None,
    out: OutFile = Path("run.toml"),
    force: Force = False,
    columns: Annotated[
        str | None,
        Option(metavar="A,B", help="The magnitude column of each filter: names, or numbers from 1."),
    ] = None,
    distance_modulus: Annotated[
        float | None, Option(metavar="MAG", help="The true distance modulus.")
    ] = None,
    av: Annotated[float | None, Option(metavar="MAG", help="The foreground extinction.")] = None,
    cluster: Annotated[
        bool, Option("--cluster/--galaxy", help="Fit one age and metallicity, or a whole history.")
    ] = False,
    magnitude_system: Annotated[
        str, Option(metavar="vega|ab|st", help="The catalogue's system, if the file does not say.")
    ] = "auto",
) -> None:
    """Write a commented run file to start from."""
    from sfh_dashboard.cli import files
    from sfh_lib.onboarding.demo import demo_config
    from sfh_lib.onboarding.starter import starter_run_file

    files.check_file(out, replace=force)
    if photometry is not None:
        names = filters.replace(",", " ").split() if filters else None
        keys = (
            [int(key) if key.isdecimal() else key for key in map(str.strip, columns.split(","))]
            if columns
            else []
        )
        text = starter_run_file(
            photometry,
            asts,
            out.parent,
            names,
            columns=keys,
            distance_modulus=distance_modulus,
            av=av,
            cluster=cluster,
            magnitude_system=magnitude_system.lower(),
        )
    elif filters or columns or cluster or magnitude_system != "auto" or {distance_modulus, av} != {None}:
        raise InputError("These options describe a catalogue. Name it too: sfh init PHOTOMETRY.")
    else:
        text = (
            f"# A synthetic galaxy. For your own stars, run: sfh init PHOTOMETRY\n{demo_config().to_toml()}"
        )
    files.write_text(out, text)
    for line in text.splitlines():
        if line.startswith(("# Serious:", "# Caution:", "# TODO:")):
            print(line.removeprefix("# "))
    print(f"Wrote {out}. Check it, then run: sfh fit {out} --out results")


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
            _print_notices((one for one in notices if one.severity == "serious"), "  ")
    print(f"Wrote {out / 'batch.ecsv'}")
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
