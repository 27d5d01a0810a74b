"""Dartmouth (DSEP) isochrones (Dotter et al. 2008)."""

import math

from sfh_lib.io.isochrones.blocks import NUMBER, Listing, stated_system
from sfh_lib.io.isochrones.composition import total_metallicity
from sfh_lib.io.isochrones.records import Isochrone, IsochroneFile

MARKS = {"eep"}

_MIXTURE = r"MIX-LEN.*\n#\s*(?:\S+\s+){%d}" + NUMBER


def recognises(head: str) -> bool:
    return "number of ages" in head.lower() or "MIX-LEN" in head


def read(listing: Listing) -> IsochroneFile:
    listing.check_counts(rf"EEPS\s*=\s*{NUMBER}", rf"NUMBER OF AGES\s*=\s*{NUMBER}")
    isochrones, blocks = [], listing.blocks
    for block in blocks:
        if block is blocks[0] or "MIX-LEN" in block.notes:
            iron, alpha = block.stated(_MIXTURE % 4, "[Fe/H]"), block.stated(_MIXTURE % 5, "[a/Fe]")
            mh = total_metallicity(iron, alpha, listing)
        isochrones.append(
            Isochrone(
                math.log10(max(block.stated(rf"#\s*AGE\s*=\s*{NUMBER}", "the age") * 1e9, 1)),
                mh,
                block.need("m/mo"),
                block.columns(block.names[5:]),
                log_l=block.need("logl/lo"),
                log_teff=block.need("logteff"),
                log_g=block.find("logg"),
            )
        )
    credit = "Dartmouth isochrones (Dotter et al. 2008)"
    return IsochroneFile(
        listing.name, "dartmouth", credit, isochrones, listing.rows, stated_system(blocks[0].notes)
    )
