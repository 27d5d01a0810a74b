"""Files saved another way read the same; damaged ones never pass in silence."""

import io
import tarfile
import zipfile
from contextlib import suppress

import numpy as np
import pytest

from sfh_lib.errors import InputError
from sfh_lib.io.isochrones import archive
from sfh_lib.io.isochrones.detect import parse_isochrones, read_isochrones
from sfh_lib.io.source import read_bytes
from sfh_lib.isochrones.from_files import grid_from_files

MASS = np.linspace(0.2, 0.9, 8)
TABLE = "log_age,mh,m_ini,V,I\n" + "".join(
    f"9.5,-1.5,{m:.2f},{9 - 9 * m:.2f},{8 - 8 * m:.2f}\n" for m in MASS
)
SAVED = {
    "bom": TABLE.encode("utf-8-sig"),
    "utf16": TABLE.encode("utf-16"),
    "windows": TABLE.replace("\n", "\r\n").encode(),
    "semicolons": TABLE.replace(",", ";").replace(".", ",").encode(),
    "no-break spaces": TABLE.replace(",", "\xa0").encode(),
    "tabs": TABLE.replace(",", "\t").encode(),
    "title": f"2024 models, exported\n\n{TABLE}".encode(),
    "blank rows": TABLE.replace("\n", "\n,,,,\n\n").encode(),
    "capitals": TABLE.upper().encode(),
    "quoted": "".join('"' + row.replace(",", '","') + '"\n' for row in TABLE.splitlines()).encode(),
    "spare column": TABLE.replace("\n", ",\n").encode(),
}
SAMPLES = [
    "cmd33_acs_wfc.dat",
    "cmd27_ps1.dat",
    "tmp1612262138.iso",
    "basti_iso.txt",
    "MIST_iso_601176d8da858.iso.cmd.gz",
    "parsec_nircam_12.6gyr_mh-2.8.txt",
]


@pytest.mark.parametrize("way", SAVED)
def test_a_table_saved_another_way(way):
    file = parse_isochrones(SAVED[way], "table.csv")
    (isochrone,) = file.isochrones
    assert (isochrone.log_age, isochrone.mh, file.warnings) == (9.5, -1.5, [])
    np.testing.assert_allclose(isochrone.initial_mass, MASS)
    np.testing.assert_allclose(isochrone.magnitudes["I"], 8 - 8 * MASS)


@pytest.mark.parametrize("cell", ["", "NaN", "99.999", "N/A"])
def test_rows_with_missing_magnitudes_are_dropped_and_counted(cell):
    grid = grid_from_files([parse_isochrones(TABLE.replace("4.50", cell).encode(), "table.csv")], ["V", "I"])
    assert "1 isochrone rows with missing values were left out." in grid.warnings
    curves = grid.curves(9.5, -1.5)
    np.testing.assert_allclose(curves.magnitudes[..., 0], 9 - 9 * curves.initial_mass, atol=1e-9)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("4.50", "4.5o", "line 5: '4.5o' in column 'V'"),
        (",4.50", "", "line 5: 4 values stand under 5"),
        ("0.50,", ",", "'m_ini' has no value in row 4"),
        ("0.80,", "0.08,", "masses that do not rise"),
        ("9.5,", "3200,", "log10 of years"),
        ("9.5,-1.5,0.50", "#REF!,-1.5,0.50", "line 5: '#REF!'"),
        ("V,I", "V,V", "two columns"),
        ("log_age", "years", "age or metallicity is not given"),
    ],
)
def test_faults_are_named(old, new, message):
    with pytest.raises(InputError, match=message):
        parse_isochrones(TABLE.replace(old, new).encode(), "table.csv")


def load(data, name):
    file = parse_isochrones(data, name)
    return file, grid_from_files([file], file.filters[:2])


@pytest.mark.parametrize("name", SAMPLES)
def test_a_file_cut_short_is_refused_or_flagged(shared, name):
    data = read_bytes(shared / "data/isochrones" / name)
    whole = load(data, name)[1]
    for length in np.random.default_rng(1).integers(1, len(data) - 30, 40):
        with suppress(InputError):
            cut = load(data[:length], name)[1]
            # A fit that uses an isochrone which ends early gets a notice of its own.
            assert set(cut.warnings) - set(whole.warnings) or cut.unfinished.sum() > whole.unfinished.sum(), (
                length
            )


@pytest.mark.parametrize("name", SAMPLES)
def test_a_garbled_file_is_refused_or_keeps_its_rows(shared, name):
    data = read_bytes(shared / "data/isochrones" / name)
    whole = load(data, name)[0]
    rng = np.random.default_rng(2)
    for trial in range(40):
        garbled = np.frombuffer(data, np.uint8).copy()
        # Half the trials aim at the header, where a byte can do most harm.
        places = rng.integers(0, 1500 if trial % 2 else len(data), 2)
        garbled[places] = rng.choice(list(b"09.-e ,;\nxZ\0\xff"), 2)
        with suppress(InputError):
            file, grid = load(garbled.tobytes(), name)
            assert file.rows == whole.rows or "isochrone_count" in [one.code for one in file.warnings]
            assert np.isfinite(grid.curves(*grid.nodes[0, ::-1]).magnitudes).all()


def packed(kind, files):
    buffer = io.BytesIO()
    if kind == "zip":
        with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as bundle:
            for name, text in files.items():
                bundle.writestr(name, text)
    else:
        with tarfile.open(fileobj=buffer, mode="w") as bundle:
            for name, text in files.items():
                entry = tarfile.TarInfo(name)
                entry.size = len(text)
                bundle.addfile(entry, io.BytesIO(text.encode()))
    return buffer.getvalue()


@pytest.mark.parametrize("kind", ["zip", "tar"])
def test_archives(kind, tmp_path, monkeypatch):
    path = tmp_path / "models"
    data = packed(kind, {"a.csv": TABLE, "b/b.csv": TABLE.replace("9.5,", "9.6,"), "README": "Models."})
    path.write_bytes(data)
    files = read_isochrones(path)
    assert [file.isochrones[0].log_age for file in files] == [9.5, 9.6]
    assert "README" in files[0].warnings[0]
    assert list(tmp_path.iterdir()) == [path]

    for limit, value in (("MAX_MEMBERS", 2), ("MAX_UNPACKED_BYTES", len(TABLE) + 1)):
        with monkeypatch.context() as patch, pytest.raises(InputError, match="an archive may hold"):
            patch.setattr(archive, limit, value)
            read_isochrones(path)

    # A tar cut between two members looks whole to tarfile.
    path.write_bytes(data[: 1024 if kind == "tar" else 200])
    with pytest.raises(InputError, match="damaged"):
        read_isochrones(path)
