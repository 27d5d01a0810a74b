"""Fixtures that every part of the suite shares."""

import gc
import os
from pathlib import Path

import pytest

# Tests run side by side, where BLAS threads only get in each other's way.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

ROOT = Path(__file__).parent.parent


@pytest.fixture(scope="session")
def shared():
    """The folder of real data and cases, which is not part of the project."""
    folder = Path(os.environ.get("SFH_SHARED", ROOT.parent / "shared")).resolve()
    if not (folder / "data").is_dir():
        pytest.skip("real data not found: set SFH_SHARED to the folder that holds data/ and cases/")
    return folder


@pytest.fixture(scope="session", autouse=True)
def _private_cache(tmp_path_factory):
    """Keep the user's cache folder out of the tests."""
    with pytest.MonkeyPatch.context() as patch:
        # Workers share theirs, so that each library of isochrones is parsed once.
        own = tmp_path_factory.getbasetemp()
        patch.setenv("SFH_CACHE", str((own.parent if "PYTEST_XDIST_WORKER" in os.environ else own) / "cache"))
        patch.setenv("SFH_WORKSPACES", str(tmp_path_factory.mktemp("workspaces")))
        yield


def pytest_collection_finish():
    """The imports have made a million lasting objects, which the collector would keep walking through."""
    gc.freeze()
    gc.set_threshold(100_000, 10, 10)


def pytest_collection_modifyitems(items):
    for item in items:
        if {"browser", "start", "crater"} & set(item.fixturenames):
            item.add_marker(pytest.mark.slow)


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    """In CI a skipped test is a failed one."""
    report = yield
    if report.skipped and os.environ.get("CI") == "true":
        report.outcome = "failed"
        report.longrepr = f"skipped in CI: {report.longrepr}"
    return report
