"""What `sfh regions` does."""

from collections.abc import Sequence
from pathlib import Path

from sfh_dashboard.cli import files
from sfh_dashboard.cli.terminal import watched
from sfh_lib.campaigns.regions.run import run_regions


def fit_regions(
    run: Path, out: Path, changes: Sequence[str] | None, scheduler: str | None, report: bool
) -> bool:
    """Fit, write and print. Returns whether every region was fitted."""
    with watched() as monitor:
        config = files.load_run(run, files.parse_changes(changes))
        files.check_folder(out)
        fits = run_regions(
            config,
            out,
            scheduler=scheduler,
            write=lambda result, folder: files.write_fit(result, folder, report),
            monitor=monitor,
        )
    print(f"{fits!r}\nWrote {out / 'regions.ecsv'}")
    return len(fits.fitted) == len(fits.regions)
