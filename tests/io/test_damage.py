"""Seeded property tests: damaged input is read or refused, and never loses rows in silence."""

import gzip
from contextlib import suppress
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from sfh_lib.errors import InputError
from sfh_lib.io.binned import read_binned
from sfh_lib.io.cuts import Cut
from sfh_lib.io.detect import read_table
from sfh_lib.io.match_param import read_match_param
from sfh_lib.io.photometry import make_catalog
from sfh_lib.io.published import read_published_sfh
from sfh_lib.onboarding.inspect import inspect_file

seeded = settings(derandomize=True, database=None, deadline=None, max_examples=120)
edits = st.lists(
    st.tuples(
        st.integers(0, 10**6),
        st.integers(0, 6),
        st.sampled_from([*(bytes([c]) for c in b' \n,;"-.e9x\0\xff'), b"", b"e999", b"nan"]),
    ),
    max_size=4,
)
STARS = np.round(np.random.default_rng(0).uniform([22, 21], [23, 22], (12, 2)), 3)
ROWS = "".join(f"{v:.3f} {i:.3f}\n" for v, i in STARS).encode()
CMD = b"1.0 1 4 3 1\n2 2\nV-I\nV\n" + b"".join(
    b"%.2f %.2f 3 2.5 0.5 0.3 0\n" % (m, c) for m in (20, 21) for c in (0, 1)
)
MADE = {
    "text": ROWS,
    "csv": b"V,I\n" + ROWS.replace(b" ", b","),
    "gzip": gzip.compress(ROWS, mtime=0),
    "fake": ROWS.replace(b"\n", b" -0.01 -0.02\n"),
    "cmd": CMD,
    "hess": b"0 1 2\n20 21 22 23\n1 2 3\n4 5 6\n",
}
INPUTS = Path(__file__).parent.parent / "inputs"
SAMPLES = [
    "stars.hdf5",
    "pandas_fixed.hdf5",
    "stars.parquet",
    "daomaster.raw",
    "iraf.als",
    "parsec_table.fits",
    "parsec_pandas.csv",
    "padova_stage_words.dat",
    "mist25.iso.cmd",
    "dartmouth_wfc3.iso",
]
REAL = ["tucana/tucana.sfh", "formats/zinc_wback.param", "formats/fake_stars_b15_27_opt.fits"]


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return tmp_path_factory.mktemp("damage") / "file"


def damaged(data, changes):
    for place, length, new in changes:
        place %= len(data)
        data = data[:place] + new + data[place + length :]
    return data


def read_every_way(path, data):
    path.write_bytes(data)
    for read in (inspect_file, read_binned, read_match_param, read_published_sfh):
        try:
            read(path)
        except InputError as error:
            assert path.name in str(error)


@pytest.mark.parametrize("kind", MADE)
@seeded
@given(changes=edits, lost=st.integers(0, 30))
def test_garbled_files_are_read_or_refused_by_name(path, kind, changes, lost):
    read_every_way(path, damaged(MADE[kind], changes)[: -lost or None])


@pytest.mark.parametrize("name", REAL)
@settings(seeded, max_examples=40)
@given(changes=edits, lost=st.integers(0, 500))
def test_garbled_real_files_are_read_or_refused_by_name(shared, path, name, changes, lost):
    read_every_way(path, damaged((shared / "data" / name).read_bytes(), changes)[: -lost or None])


@pytest.mark.parametrize("name", SAMPLES)
@settings(seeded, max_examples=30)
@given(changes=edits, lost=st.sampled_from([0, 0, 0, 3, 40, 900]))
def test_garbled_samples_of_every_format_are_read_or_refused_by_name(path, name, changes, lost):
    read_every_way(path, damaged((INPUTS / name).read_bytes(), changes)[: -lost or None])


@pytest.mark.parametrize("kind", ["text", "csv", "gzip"])
def test_a_file_cut_anywhere_gives_whole_rows_or_says_so(path, kind):
    for length in range(len(MADE[kind])):
        path.write_bytes(MADE[kind][:length])
        with suppress(InputError):
            catalog = make_catalog(read_table(path), ["V", "I"])
            assert kind != "gzip"
            assert catalog.warnings or np.array_equal(
                catalog.magnitudes, STARS[: ROWS[:length].count(b"\n")][: len(catalog.magnitudes)]
            )


@pytest.mark.parametrize("kind", ["cmd", "hess"])
def test_a_diagram_that_lacks_rows_is_refused(path, kind):
    lines = MADE[kind].splitlines(keepends=True)
    path.write_bytes(MADE[kind])
    assert read_binned(path).counts.sum() in (12, 21)
    for count in range(len(lines)):
        path.write_bytes(b"".join(lines[:count]))
        with pytest.raises(InputError):
            read_binned(path)


@settings(seeded, max_examples=400)
@given(changes=edits, header=st.sampled_from([b"", b"V I\n"]))
def test_garbling_never_loses_a_row_in_silence(path, changes, header):
    rows = damaged(ROWS, changes)
    path.write_bytes(header + rows)
    with suppress(InputError):
        catalog = make_catalog(read_table(path), ["V", "I"])
        assert catalog.warnings or len(catalog.magnitudes) == sum(
            bool(line.strip(b' ,;"')) for line in rows.splitlines()
        )


@seeded
@given(
    st.lists(st.sampled_from([*"a1()[]<>,+-*/`. ", "==", "**", " in ", " and ", "abs", "1e999"]), max_size=9)
)
def test_any_text_is_a_cut_or_is_refused(parts):
    with suppress(InputError):
        assert Cut("".join(parts) + "> a").passes(lambda name: np.arange(3.0)).shape == (3,)
