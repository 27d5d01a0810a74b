"""BaSTI isochrones: BaSTI-IAC (Hidalgo et al. 2018) and the generation before (Pietrinferni et al. 2004)."""

import math
import re

import numpy as np

from sfh_lib.io.isochrones.blocks import NUMBER, Listing, has_header
from sfh_lib.io.isochrones.records import Isochrone, IsochroneFile

MARKS = {"m/mo(ini)", "(m/mo)in"}
# BaSTI puts each phase on fixed rows. These are the last of the first four stages.
STAGE_ENDS = [360, 490, 1290, 1950]
_ALIGNED_LENGTHS = (2000, 2100)


def recognises(head: str) -> bool:
    return has_header(head, MARKS) and bool(re.search(r"\[M/H\]\s*=", head))


def read(listing: Listing) -> IsochroneFile:
    listing.check_counts(rf"Np\s*=\s*{NUMBER}")
    blocks = listing.blocks
    iac = blocks[0].find("m/mo(ini)") is not None
    isochrones = []
    for block in blocks:
        age = block.stated(rf"(?:Age \(Myr\)|t\(Gyr\))\s*=\s*{NUMBER}", "the age") * (1e6 if iac else 1e9)
        isochrones.append(
            Isochrone(
                math.log10(max(age, 1)),
                block.stated(rf"\[M/H\]\s*=\s*{NUMBER}", "[M/H]"),
                block.need("m/mo(ini)", "(m/mo)in"),
                # Old Johnson tables hold one magnitude and colours, such as (B-V), which are not filters.
                block.columns([column for column in block.names[4:] if not column.startswith("(")]),
                block.need("m/mo(fin)", "(m/mo)"),
                block.need("log(l/lo)"),
                block.need("logte"),
                np.searchsorted(STAGE_ENDS, np.arange(len(block)) + 1)
                if len(block) in _ALIGNED_LENGTHS
                else None,
            )
        )
    system = re.search(r"transformations\W*(?:for )?(.*)", blocks[0].notes)
    return IsochroneFile(
        listing.name,
        "basti",
        "BaSTI-IAC isochrones (Hidalgo et al. 2018)"
        if iac
        else "BaSTI isochrones (Pietrinferni et al. 2004)",
        isochrones,
        rows=listing.rows,
        system=system[1].strip() if system else "",
    )
