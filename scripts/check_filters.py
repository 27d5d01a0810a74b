"""Set the built-in libraries' transformed filters beside isochrones computed in those filters.

    python scripts/check_filters.py FOLDER

FOLDER holds the files named in FILES. Prints a Markdown table of residuals, built-in minus real.
"""

import sys
from pathlib import Path

import numpy as np

from sfh_lib.isochrones.library import load_isochrones
from sfh_lib.isochrones.phases import FIRST_AGB_POINT, FIRST_MAGNITUDE, LOG_TEFF

ACS = ["ACS_F435W", "ACS_F475W", "ACS_F555W", "ACS_F606W", "ACS_F814W"]
NIRCAM = ["NIRCam_F090W", "NIRCam_F150W", "NIRCam_F277W"]
FILES = ("cmd37_acs_wfc_age9.dat.gz", "parsec_nircam_12.6gyr_mh-2.8.txt")
COOL_LOG_TEFF = np.log10(3800)


def acs_residuals(path):
    """Residuals (star, filter) and log Teff of the same PARSEC stars, up to the AGB, in both sets."""
    real, ours = load_isochrones(ACS, files=[path]), load_isochrones(ACS)
    same = np.argwhere(np.all(real.nodes[:, None] == ours.nodes, axis=2))
    real_stars, our_stars = (
        grid.table[index, :FIRST_AGB_POINT].reshape(-1, grid.table.shape[2])
        for grid, index in zip((real, ours), same.T, strict=True)
    )
    return (our_stars - real_stars)[:, FIRST_MAGNITUDE:], real_stars[:, LOG_TEFF]


def nircam_residuals(path):
    """Colours against F150W at equal F150W, from the turn-off's foot to the upper giant branch.

    The real isochrone is more metal-poor than the built-in library's last, and that difference is included.
    """
    tracks = []
    for grid in (load_isochrones(NIRCAM), load_isochrones(NIRCAM, files=[path])):
        light = grid.curves(np.array([10.1]), grid.mh[:1]).magnitudes[0]
        light = light[: np.argmax(light[:, 1] < -4.5)]
        levels = np.concatenate([np.linspace(4, 6.5, 25), np.linspace(-4, 1, 50)])
        tracks.append([np.interp(-levels, -light[:, 1], light[:, k] - light[:, 1]) for k in (0, 2)])
    return np.subtract(*tracks)


def summary(residuals):
    return f"{np.median(residuals):+.3f} | {np.abs(residuals).max():.3f}"


def main(folder):
    acs, nircam = (Path(folder) / name for name in FILES)
    residuals, log_teff = acs_residuals(acs)
    cool = log_teff < COOL_LOG_TEFF
    print(
        "| Filter | Median, above 3800 K | Largest | Median, below 3800 K | Largest |\n|---|---|---|---|---|"
    )
    for name, column in zip(ACS, residuals.T, strict=True):
        print(f"| `{name}` | {summary(column[~cool])} | {summary(column[cool])} |")
    print("\n| Colour | Median | Largest |\n|---|---|---|")
    for name, column in zip(NIRCAM[::2], nircam_residuals(nircam), strict=True):
        print(f"| `{name}` - `NIRCam_F150W` | {summary(column)} |")


if __name__ == "__main__":
    main(*sys.argv[1:])
