"""MIST `.iso.cmd` files (Dotter 2016; Choi et al. 2016)."""

import re
from dataclasses import replace

import numpy as np

from sfh_lib.arrays import Floats, Ints
from sfh_lib.errors import InputError
from sfh_lib.io.isochrones.blocks import AGAIN, NUMBER, check_count, read_blocks, stated, stated_system
from sfh_lib.io.isochrones.records import Isochrone, IsochroneFile

CREDIT = "MIST isochrones (Dotter 2016; Choi et al. 2016)"
Z_OVER_X_SUN = 0.0199
LAST_AGB_EEP = 1409
"""Later points are post-AGB stars and white dwarfs, which are left out as they are for every family."""

# The last points of the main sequence, subgiant branch, red giant branch, helium burning and early AGB.
_STAGE_ENDS = [454, 454, 605, 707, 808]


def recognises(head: str) -> bool:
    return "mist version number" in head.lower()


def stage_of_eep(eep: Floats) -> Ints:
    """MIST marks no base of the giant branch, so subgiants count as red giants here."""
    return np.searchsorted(_STAGE_ENDS, eep)


def read(text: str, name: str) -> IsochroneFile:
    if re.search(r"\bstar_age\b", text[:20_000]):
        raise InputError(
            f"{name} is a stellar track (one mass at many ages), not an isochrone. "
            "Download isochrones with synthetic photometry (.iso.cmd) from MIST."
        )
    blocks = read_blocks(text, name, {"eep"})
    check_count(blocks, rf"number of isochrones\s*=\s*{NUMBER}")
    notes = blocks[0].notes
    if not stated_system(notes):
        raise InputError(
            f"{name} is a theoretical MIST isochrone: it has no magnitudes. "
            "Download it again with synthetic photometry (.iso.cmd)."
        )
    mixture = re.search(rf"Yinit.*\n#\s*{NUMBER}\s+{NUMBER}\s+{NUMBER}", notes, re.IGNORECASE)
    av = stated(rf"extinction: Av\s*=\s*{NUMBER}", notes)
    if not mixture or av is None or sum("Yinit" in block.notes for block in blocks) > 1:
        raise InputError(f"{name}: the header must give one composition and one Av. {AGAIN}")
    isochrones = []
    for block in blocks:
        block.check_length(rf"number of EEPs, cols\s*=\s*{NUMBER}")
        linear = block.find("isochrone_age_yr")
        age = block.need("log10_isochrone_age_yr", "isochrone_age_yr")[0]
        block = replace(block, values=block.values[block.need("eep") <= LAST_AGB_EEP])
        last = max(
            (i for i, column in enumerate(block.names) if "/h]" in column.lower()), default=len(block.names)
        )
        isochrones.append(
            Isochrone(
                float(age if linear is None else np.log10(max(age, 1))),
                float(mixture[3]),
                block.need("initial_mass"),
                block.columns([column for column in block.names[last + 1 :] if column.lower() != "phase"]),
                block.find("star_mass"),
                block.find("log_l"),
                block.find("log_teff"),
                stage_of_eep(block.need("eep")),
            )
        )
    return IsochroneFile(
        name, "mist", CREDIT, isochrones, sum(map(len, blocks)), stated_system(notes), av, Z_OVER_X_SUN
    )
