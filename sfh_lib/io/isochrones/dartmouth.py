"""Dartmouth (DSEP) isochrones (Dotter et al. 2008)."""

import math

from sfh_lib.io.isochrones.blocks import NUMBER, check_count, read_blocks, stated_system
from sfh_lib.io.isochrones.records import Isochrone, IsochroneFile

_MIXTURE = r"MIX-LEN.*\n#\s*(?:\S+\s+){%d}" + NUMBER


def recognises(head: str) -> bool:
    return "number of ages" in head.lower()


def read(text: str, name: str) -> IsochroneFile:
    blocks = read_blocks(text, name, {"eep"})
    check_count(blocks, rf"NUMBER OF AGES\s*=\s*{NUMBER}")
    isochrones, warnings = [], []
    for block in blocks:
        if block is blocks[0] or "MIX-LEN" in block.notes:
            iron, alpha = block.stated(_MIXTURE % 4, "[Fe/H]"), block.stated(_MIXTURE % 5, "[a/Fe]")
            # Salaris, Chieffi & Straniero (1993).
            mh = iron + math.log10(0.638 * 10 ** min(alpha, 2) + 0.362)
            if alpha:
                warnings.append(
                    f"{name} has [a/Fe] = {alpha:g}: its [Fe/H] = {iron:g} is used as [M/H] = {mh:.2f}."
                )
        block.check_length(rf"EEPS\s*=\s*{NUMBER}")
        isochrones.append(
            Isochrone(
                math.log10(max(block.stated(rf"#\s*AGE\s*=\s*{NUMBER}", "the age") * 1e9, 1)),
                mh,
                block.need("m/mo"),
                block.columns(block.names[5:]),
                log_l=block.need("logl/lo"),
                log_teff=block.need("logteff"),
            )
        )
    return IsochroneFile(
        name,
        "dartmouth",
        "Dartmouth isochrones (Dotter et al. 2008)",
        isochrones,
        rows=sum(map(len, blocks)),
        system=stated_system(blocks[0].notes),
        z_over_x_sun=0.0229,
        warnings=warnings,
    )
