"""A plain table: initial mass and magnitudes, with age and [M/H] in columns or in the file's name."""

import math
import re
from pathlib import PurePath

from sfh_lib.errors import InputError
from sfh_lib.io.isochrones.blocks import Block, Listing, is_header, stated, stated_system
from sfh_lib.io.isochrones.records import Isochrone, IsochroneFile

MARKS = ("m_ini", "mini", "initial_mass", "m_init", "m/mo", "m/mo(ini)", "(m/mo)in")
_YEARS = {"age_yr": 1, "age_myr": 1e6, "age_gyr": 1e9}
_AGE = ("log_age", "logage", *_YEARS)
_MH = ("mh", "[m/h]", "feh", "[fe/h]")
_CURRENT = ("current_mass", "m_act", "star_mass", "mass", "m/mo(fin)", "(m/mo)")
_LOG_L = ("log_l", "logl", "logl/lo", "log(l/lo)")
_LOG_TEFF = ("log_teff", "logte", "logteff")
_LOG_G = ("log_g", "logg")
_IGNORED = ("index", "__index_level_0__", "eep", "label", "phase", "stage", "z", "int_imf", "mbol", "mbolmag")
# A mock catalogue also lists initial masses, but of stars in no order.
_CATALOGUE = {"companion_mass", "secondary_mass", "ra", "dec"}


def recognises(head: str) -> bool:
    return any(is_header(line, MARKS) and not is_header(line, _CATALOGUE) for line in head.split("\n"))


def read(listing: Listing) -> IsochroneFile:
    blocks = listing.blocks
    isochrones: list[Isochrone] = []
    for block in blocks:
        keys = [block.need(*key) for key in (_AGE, _MH) if block.find(*key) is not None]
        isochrones += map(_isochrone, block.runs(*keys) if keys else [block])
    if blocks[0].find(*_AGE) is None or blocks[0].find(*_MH) is None:
        listing.notice(
            "read_from_name",
            "lacks a log_age or mh column. With the help of its name it is read as "
            f"log age {isochrones[0].log_age:.3f}, [M/H] = {isochrones[0].mh:g}.",
        )
    credit = "Isochrones from the user's table"
    return IsochroneFile(
        listing.name, "table", credit, isochrones, listing.rows, stated_system(blocks[0].notes)
    )


def _isochrone(block: Block) -> Isochrone:
    ages, metallicities, stem = block.find(*_AGE), block.find(*_MH), PurePath(block.file).name
    named = re.search(r"(\d+(?:\.\d+)?)_?([gm])yr", stem.lower())
    named_age = math.log10(max(float(named[1]) * {"g": 1e9, "m": 1e6}[named[2]], 1)) if named else None
    log_age = named_age if ages is None else ages[0]
    if ages is not None and block.find(*_AGE[:2]) is None:
        unit = next(years for key, years in _YEARS.items() if block.find(key) is not None)
        log_age = math.log10(max(ages[0] * unit, 1))
    mh = stated(r"mh[_=]?([-+]?\d+(?:\.\d+)?)", stem) if metallicities is None else metallicities[0]
    if log_age is None or mh is None:
        raise InputError(
            f"{block.file}: the isochrone's age or metallicity is not given. Add columns log_age and mh, "
            "or put them in the file's name, as in iso_12.6gyr_mh-1.5.txt."
        )
    known = {*MARKS, *_AGE, *_MH, *_CURRENT, *_LOG_L, *_LOG_TEFF, *_LOG_G, *_IGNORED}
    # A lower-case z is the filter; a capital is the metal fraction.
    filters = [name for name in block.names if name.lower() not in known or name == "z"]
    return Isochrone(
        float(log_age),
        float(mh),
        block.need(*MARKS),
        {name.removesuffix("mag") or name: column for name, column in block.columns(filters).items()},
        block.find(*_CURRENT),
        block.find(*_LOG_L),
        block.find(*_LOG_TEFF),
        log_g=block.find(*_LOG_G),
    )
