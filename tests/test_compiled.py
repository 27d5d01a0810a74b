"""Kernels on disk: in a copy of the library, upgraded and with nowhere to write."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import sfh_lib

CALLEE = "from sfh_lib.compiled import kernel\nfrom sfh_lib.constant import VALUE\n@kernel\ndef inner(): return VALUE\n"
CALLER = "from sfh_lib.callee import inner\nfrom sfh_lib.compiled import kernel\n@kernel\ndef outer(): return inner()\n"
USE = "from sfh_lib.caller import outer; print(outer(), len(outer.stats.cache_hits))"


@pytest.fixture
def library(tmp_path):
    (folder := tmp_path / "sfh_lib").mkdir()
    for path in Path(sfh_lib.__file__).parent.glob("*.py"):
        shutil.copy(path, folder)
    for name, text in {"constant": "VALUE = 1", "callee": CALLEE, "caller": CALLER}.items():
        (folder / f"{name}.py").write_text(text)
    return folder


def run(library, code=USE, **variables):
    """The words that a fresh process prints: by default the kernel's answer, and 1 if it was read from disk."""
    kept = {
        name: value
        for name, value in os.environ.items()
        if not name.startswith(("NUMBA", "SFH", "PYTHONPATH"))
    }
    done = subprocess.run(
        [sys.executable, "-B", "-c", code],
        cwd=library.parent,
        env=kept | variables,
        capture_output=True,
        text=True,
    )
    assert not done.returncode and not done.stderr, done.stderr
    return done.stdout.split()


def test_no_kernel_outlives_what_it_was_compiled_from(library):
    assert run(library) == ["1", "0"]
    (library / "unrelated.py").write_text("")
    assert run(library) == ["1", "1"]
    (library / "constant.py").write_text("VALUE = 2")
    assert run(library) == ["2", "0"]
    assert len(list(library.glob("__pycache__/caller.*.nbi"))) == 1

    # An upgrade under a process that has half of the old code must not leave that as the new.
    upgrade = "import sfh_lib.callee, pathlib; pathlib.Path('sfh_lib/constant.py').write_text('VALUE = 3'); "
    assert run(library, upgrade + USE) == ["2", "0"]
    assert run(library) == ["3", "0"]


def test_kernels_run_with_nowhere_to_write_a_full_disk_or_damaged_files(library, tmp_path):
    (library / "__pycache__").write_text("a file, so that not even root can make the folder")
    assert run(library, SFH_CACHE=str(library / "__pycache__")) == ["1", "0"]
    elsewhere = {"SFH_CACHE": str(tmp_path / "cache")}
    full = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (10, 10)); "
    assert run(library, full + USE, **elsewhere) == ["1", "0"]
    assert [run(library, **elsewhere) for _ in range(2)] == [["1", "0"], ["1", "1"]]
    for path in (tmp_path / "cache").rglob("*.nb?"):
        path.write_bytes(path.read_bytes()[:20])
    assert run(library, **elsewhere) == ["1", "0"]


def test_the_code_is_named_by_its_source_and_tables_whatever_the_line_ends(library):
    def code():
        return run(library, "from sfh_lib.provenance import CODE; print(CODE)")[0]

    first = code()
    assert first.startswith(f"{sfh_lib.__version__}+")
    (library / "callee.py").write_bytes(CALLEE.replace("\n", "\r\n").encode())
    assert code() == first
    (library / "table.npz").write_bytes(b"new")
    assert code() != first


def test_compiling_is_announced_the_first_time_only(library):
    code = (
        "from sfh_lib.compiled import announced\nfrom sfh_lib.runtime import Monitor\n"
        f"with announced(Monitor(lambda stage, _: print(stage[:9]))):\n    {USE}"
    )
    assert set(run(library, code)[:-2]) == {"Compiling"}
    assert run(library, code) == ["1", "1"]
