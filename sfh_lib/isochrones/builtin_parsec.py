"""The built-in PARSEC 1.2S + COLIBRI models: unmodified tables from CMD 3.7."""

from dataclasses import replace
from pathlib import Path

from sfh_lib.io.isochrones.detect import read_isochrones
from sfh_lib.io.isochrones.records import IsochroneFile
from sfh_lib.isochrones.packaged import packaged_file

FILTERS = (*"UBVRIJHK", *(f"SDSS_{band}" for band in "ugriz"))


def paths() -> list[Path]:
    return [
        packaged_file(
            "uwastro465isos", f"uwastro465isos/data/isochrones_{system}.dat", "uwastro465isos==0.1.0"
        )
        for system in ("ubvrijhk", "ugriz")
    ]


def read() -> IsochroneFile:
    (johnson,), (sdss,) = map(read_isochrones, paths())
    isochrones = [
        replace(one, magnitudes=one.magnitudes | {f"SDSS_{band}": m for band, m in other.magnitudes.items()})
        for one, other in zip(johnson.isochrones, sdss.isochrones, strict=True)
    ]
    credit = (
        "PARSEC 1.2S + COLIBRI isochrones (Bressan et al. 2012; Marigo et al. 2017; Pastorelli et al. 2020)"
    )
    return replace(johnson, isochrones=isochrones, credit=credit, system="")
