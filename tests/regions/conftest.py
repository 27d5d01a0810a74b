"""A placed galaxy, written to files as a user's would be."""

import pytest

from benchmarks.validation._placed import placed_galaxy
from sfh_lib.pipeline.pipeline import Pipeline


@pytest.fixture(scope="session")
def crowded(tmp_path_factory):
    """The run of a catalogue with a crowded centre and no gradient, and of its artificial stars."""
    folder = tmp_path_factory.mktemp("crowded")
    config = placed_galaxy({"uncertainty.method": "none"}, crowding=1.5, asts=30_000)
    Pipeline().mock(config).write(folder / "stars.ecsv")
    return config.updated(
        {
            "simulate": None,
            "photometry.file": str(folder / "stars.ecsv"),
            "photometry.filters": list(config.filters),
            "noise": {"asts": str(folder / "stars_asts.ecsv")},
        }
    )
