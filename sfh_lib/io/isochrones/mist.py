"""MIST `.iso.cmd` files (Dotter 2016; Choi et al. 2016)."""

import re
from dataclasses import replace

import numpy as np

from sfh_lib.arrays import Floats, Ints
from sfh_lib.errors import InputError
from sfh_lib.io.isochrones.blocks import NUMBER, Block, Listing, has_header, stated, stated_system
from sfh_lib.io.isochrones.composition import total_metallicity
from sfh_lib.io.isochrones.records import Isochrone, IsochroneFile

MARKS = {"eep", "star_age"}
LAST_AGB_EEP = 1409
"""Later points are post-AGB stars and white dwarfs, which are left out as they are for every family."""

# The last points of the main sequence, subgiant branch, red giant branch, helium burning and early AGB.
_STAGE_ENDS = [454, 454, 605, 707, 808]
_AGES = ("log10_isochrone_age_yr", "isochrone_age_yr")
_IRON = ("[fe/h]_init", "feh_init", "feh", "mh")
_NOT_FILTERS = re.compile(r"eep|phase|.*(mass|_age_yr|/h\]|/fe\]).*|log_.*|z_surf", re.IGNORECASE)


def recognises(head: str) -> bool:
    return "mist version number" in head.lower() or has_header(head, _AGES)


def stage_of_eep(eep: Floats) -> Ints:
    """MIST marks no base of the giant branch, so subgiants count as red giants here."""
    return np.searchsorted(_STAGE_ENDS, eep)


def read(listing: Listing) -> IsochroneFile:
    name, first = listing.name, listing.blocks[0]
    if first.find("star_age") is not None:
        raise InputError(
            f"{name} is a stellar track (one mass at many ages), not an isochrone. "
            "Download isochrones with synthetic photometry (.iso.cmd) from MIST."
        )
    listing.check_counts(rf"number of EEPs, cols\s*=\s*{NUMBER}", rf"number of isochrones\s*=\s*{NUMBER}")
    notes = "\n".join(block.notes for block in listing.blocks)
    extinctions = {
        float(av) for av in re.findall(rf"extinction:\s*Av(?:, Rv)?\s*=\s*{NUMBER}", notes, re.IGNORECASE)
    }
    if len(extinctions) > 1:
        raise InputError(f"{name}: its tables include different extinctions. Download them all with Av = 0.")
    isochrones, mh = [], None
    for block in listing.blocks:
        if mixture := re.search(
            r"Yinit.*\n#" + rf"\s*{NUMBER}" + rf"\s+{NUMBER}" * 3, block.notes, re.IGNORECASE
        ):
            mh = total_metallicity(float(mixture[3]), float(mixture[4]), listing)
        if mh is None and block.find(*_IRON) is None:
            raise InputError(f"{name}: neither its header nor a column [Fe/H]_init gives the metallicity.")
        keys = [block.need(*_AGES)] + ([block.need(*_IRON)] if mh is None else [])
        isochrones += [_isochrone(run, mh) for run in block.runs(*keys)]
    if mh is None:
        listing.notice(
            "header_lost", "has lost its header, so it is taken to have [a/Fe] = 0 and no extinction."
        )
    elif not extinctions and isochrones[0].magnitudes:
        listing.notice("header_lost", "does not state its extinction, and is taken to include none.")
    version = stated(rf"MIST version number\s*=\s*{NUMBER}", first.notes)
    credit = f"MIST {f'{version} ' if version else ''}isochrones (Dotter 2016; Choi et al. 2016)"
    system = stated_system(first.notes)
    return IsochroneFile(
        name, "mist", credit, isochrones, listing.rows, system, max(extinctions, default=0.0)
    )


def _isochrone(block: Block, mh: float | None) -> Isochrone:
    age = block.need(*_AGES)[0]
    if mh is None:
        mh = float(block.need(*_IRON)[0])
    block = replace(block, values=block.values[block.need("eep") <= LAST_AGB_EEP])
    theoretical = block.find("he_core_mass", "star_mdot", "log_center_t") is not None
    last = max((place for place, name in enumerate(block.names) if "/h]" in name.lower()), default=0)
    filters = [name for name in block.names[last + 1 :] if not _NOT_FILTERS.fullmatch(name)]
    return Isochrone(
        float(np.log10(max(age, 1)) if block.find(_AGES[0]) is None else age),
        mh,
        block.need("initial_mass"),
        block.columns([] if theoretical and not last else filters),
        block.find("star_mass"),
        block.find("log_l"),
        block.find("log_teff"),
        stage_of_eep(block.need("eep")),
        block.find("log_g"),
    )
