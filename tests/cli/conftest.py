"""A small galaxy on disk, and ways to run `sfh` on it."""

import os
import subprocess
import sys

import pytest

from sfh_dashboard.cli import commands, main

MODEL = """
[noise.V]
completeness = { amplitude = 1.0, m50 = 26.5, width = 0.3 }
error = { a = 1.03, b = 15.0, c = 34.0, d = 0.02, max = 0.4 }
[noise.I]
completeness = { amplitude = 1.0, m50 = 26.0, width = 0.3 }
error = { a = 1.03, b = 15.0, c = 33.5, d = 0.02, max = 0.4 }
[hess]
color_bins = { start = -0.4, stop = 1.8, step = 0.1 }
magnitude_bins = { start = 17.0, stop = 25.6, step = 0.2 }
[isochrones]
log_age = { start = 9.0, stop = 10.0, step = 0.2 }
mh = { start = -2.0, stop = -0.5, step = 0.25 }
within_bin = "young_edge"
[population]
distance_modulus = 21.0
av = 0.1
[uncertainty]
method = "hessian"
[systematics]
draws = 8
distance_modulus = { sigma = 0.1 }
av = { min = 0.05, max = 0.15 }
"""
MOCK = """
[simulate]
filters = ["V", "I"]
mass = 2e5
metallicity = { model = "linear", alpha = 0.06, beta = -1.7, sigma = 0.2 }
"""
REAL = """
[photometry]
file = "stars.ecsv"
filters = ["V", "I"]
"""


@pytest.fixture
def sfh(capsys, monkeypatch):
    """Run a command in this process, and return its exit code, output and errors."""
    monkeypatch.setattr(commands, "return_freed_arrays", lambda: None)  # it would slow every later test

    def run(*arguments):
        with pytest.raises(SystemExit) as ended:
            main(list(map(str, arguments)))
        return ended.value.code, *capsys.readouterr()

    return run


@pytest.fixture
def galaxy(tmp_path, sfh):
    """A folder with mock.toml, the stars.ecsv that it gives, and run.toml, which fits those."""
    folder = tmp_path / "galaxy"
    folder.mkdir()
    (folder / "mock.toml").write_text(MOCK + MODEL)
    (folder / "run.toml").write_text(REAL + MODEL)
    code, _, errors = sfh("simulate", folder / "mock.toml", "--out", folder / "stars.ecsv")
    assert code == 0, errors
    return folder


@pytest.fixture
def start():
    """Start `python -m ...`; whatever is still running at the end of the test is killed."""
    started = []

    def run(*arguments, **options):
        command = [sys.executable, "-m", *map(str, arguments)]
        started.append(subprocess.Popen(command, text=True, env=os.environ.copy(), **options))
        return started[-1]

    yield run
    for process in started:
        process.kill()
        process.communicate()
