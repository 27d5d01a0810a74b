"""Fit the colour transformations that give the built-in libraries their HST and JWST filters.

    python scripts/fit_filters.py cv14_cv18_marcs_bc.tar.xz > sfh_lib/isochrones/transformations.toml

The archive holds the MARCS bolometric corrections of Casagrande & VandenBerg (2014, 2018).
"""

import re
import sys
import tarfile

import numpy as np

# Each filter is the nearest ground-based magnitude, plus an offset and two colours.
RECIPES = {
    "ACS_F435W": ("B", "U-B", "B-V"),
    "ACS_F475W": ("SDSS_g", "SDSS_g-SDSS_r", "B-V"),
    "ACS_F555W": ("V", "B-V", "V-I"),
    "ACS_F606W": ("V", "V-R", "V-I"),
    "ACS_F814W": ("I", "V-I", "SDSS_i-SDSS_z"),
    "UVIS_F390W": ("B", "U-B", "B-V"),
    "UVIS_F438W": ("B", "U-B", "B-V"),
    "UVIS_F475W": ("SDSS_g", "SDSS_g-SDSS_r", "B-V"),
    "UVIS_F555W": ("V", "B-V", "V-I"),
    "UVIS_F606W": ("V", "V-R", "V-I"),
    "UVIS_F625W": ("SDSS_r", "SDSS_g-SDSS_r", "SDSS_r-SDSS_i"),
    "UVIS_F775W": ("SDSS_i", "SDSS_r-SDSS_i", "SDSS_i-SDSS_z"),
    "UVIS_F814W": ("I", "V-I", "SDSS_i-SDSS_z"),
    "IR_F110W": ("J", "I-J", "J-H"),
    "IR_F125W": ("J", "I-J", "J-H"),
    "IR_F140W": ("J", "J-H", "H-K"),
    "IR_F160W": ("H", "J-H", "H-K"),
    "NIRCam_F070W": ("R", "V-R", "R-I"),
    "NIRCam_F090W": ("SDSS_z", "SDSS_i-SDSS_z", "I-J"),
    "NIRCam_F115W": ("J", "I-J", "J-H"),
    "NIRCam_F150W": ("H", "J-H", "H-K"),
    "NIRCam_F200W": ("K", "J-H", "H-K"),
    "NIRCam_F277W": ("K", "J-H", "H-K"),
    "NIRCam_F356W": ("K", "J-H", "H-K"),
    "NIRCam_F444W": ("K", "J-H", "H-K"),
}
FIRST, SECOND = "BCtables/alpha_std/r00", "BCtables2/al2fe_std/r00"
FILES = {
    "ACS": f"{FIRST}/hst_vega/acs_",
    "UVIS": f"{FIRST}/hst_vega/wfc3_",
    "IR": f"{FIRST}/hst_vega/wfc3ir_",
    "NIRCam": f"{SECOND}/MODABveg/jwst_",
    "SDSS": f"{FIRST}/sdss/sdss_",
}


def read_tables(path):
    """The text of each unreddened table, by its name in the archive."""
    with tarfile.open(path) as archive:
        wanted = (entry for entry in archive if entry.isfile() and entry.name.startswith((FIRST, SECOND)))
        return {entry.name: archive.extractfile(entry).read().decode() for entry in wanted}


def atmospheres(tables):
    """Teff, log g and [Fe/H] of each model, in the order of the tables."""
    numbers = np.array(tables[f"{FIRST}/header.data"].split("\n", 1)[1].split(), float)
    teff, log_g, counts = numbers[:31], numbers[31:44], numbers[44:57].astype(int)
    iron = re.findall(r"\[Fe/H\] =\s*(\S+)", tables[FILES["SDSS"] + "g.data"])
    rows = [(t, g, float(z)) for z in iron for g, n in zip(log_g, counts, strict=True) for t in teff[:n]]
    return np.array(rows).T


def magnitude(tables, name):
    """A filter's magnitude in each model, at a bolometric magnitude of zero."""
    camera, _, band = name.rpartition("_")
    if camera:
        stem = FILES[camera] + band.lower()
    else:
        stem = f"{FIRST}/2mass/2mass_{band}" if band in "JHK" else f"{FIRST}/ubvri12/jc_{band}"
    lines = [line.rstrip() for line in tables[f"{stem}.data"].splitlines() if "Fe/H" not in line]
    return -np.array([float(line[k : k + 8]) for line in lines for k in range(0, len(line), 8)])


def fit(tables, name):
    """The terms of a filter's transformation, and its rms over the models that are fitted."""
    teff, log_g, iron = atmospheres(tables)
    base, *colours = RECIPES[name]
    pairs = [colour.split("-") for colour in colours]
    design = np.column_stack(
        [np.ones(teff.size), *(magnitude(tables, blue) - magnitude(tables, red) for blue, red in pairs)]
    )
    target = magnitude(tables, name) - magnitude(tables, base)
    used = (teff >= 3500) & (log_g >= 0.5) & (log_g <= 5) & (iron >= -2.5) & (iron <= 0.5)
    coefficients = np.linalg.lstsq(design[used], target[used])[0]
    rms = (target - design @ coefficients)[used].std()
    return {base: 1} | dict(zip(["offset", *colours], coefficients.round(4).tolist(), strict=True)), rms


def main(path):
    tables = read_tables(path)
    print("# Written by scripts/fit_filters.py from the corrections of Casagrande & VandenBerg (2014, 2018).")
    for name in RECIPES:
        terms, rms = fit(tables, name)
        listed = ", ".join(f"{term} = {value}" for term, value in terms.items())
        print(f"{name} = {{ {listed} }}  # rms {rms:.3f}")


if __name__ == "__main__":
    main(*sys.argv[1:])
