"""A plain table: initial mass and magnitudes, with age and [M/H] in columns or in the file's name."""

import math
import re
from pathlib import PurePath

from sfh_lib.errors import InputError
from sfh_lib.io.isochrones.blocks import Block, is_header, read_blocks, stated
from sfh_lib.io.isochrones.records import Isochrone, IsochroneFile

_MASS = ("m_ini", "mini", "initial_mass", "m_init")
_AGE = ("log_age", "logage")
_MH = ("mh", "[m/h]", "feh", "[fe/h]")
_CURRENT = ("current_mass", "m_act", "star_mass", "mass")
_LOG_L = ("log_l", "logl")
_LOG_TEFF = ("log_teff", "logte", "logteff")
_IGNORED = ("log_g", "logg", "eep", "label", "phase", "stage", "z", "int_imf", "mbol", "mbolmag")
# A mock catalogue also lists initial masses, but of stars in no order.
_CATALOGUE = {"companion_mass", "secondary_mass", "ra", "dec"}


def recognises(head: str) -> bool:
    return not head.startswith("# %ECSV") and any(
        is_header(line, _MASS) and not is_header(line, _CATALOGUE) for line in head.split("\n")
    )


def read(text: str, name: str) -> IsochroneFile:
    blocks = read_blocks(text, name, _MASS)
    isochrones: list[Isochrone] = []
    for block in blocks:
        keys = [block.need(*key) for key in (_AGE, _MH) if block.find(*key) is not None]
        isochrones += map(_isochrone, block.runs(*keys) if keys else [block])
    warnings = []
    if blocks[0].find(*_AGE) is None or blocks[0].find(*_MH) is None:
        warnings.append(
            f"{name} lacks a log_age or mh column. With the help of its name it is read as "
            f"log age {isochrones[0].log_age:.3f}, [M/H] = {isochrones[0].mh:g}."
        )
    credit = "Isochrones from the user's table"
    return IsochroneFile(name, "table", credit, isochrones, sum(map(len, blocks)), warnings=warnings)


def _isochrone(block: Block) -> Isochrone:
    ages, metallicities, stem = block.find(*_AGE), block.find(*_MH), PurePath(block.file).name
    named = re.search(r"(\d+(?:\.\d+)?)_?([gm])yr", stem.lower())
    named_age = math.log10(max(float(named[1]) * {"g": 1e9, "m": 1e6}[named[2]], 1)) if named else None
    log_age = named_age if ages is None else ages[0]
    mh = stated(r"mh[_=]?([-+]?\d+(?:\.\d+)?)", stem) if metallicities is None else metallicities[0]
    if log_age is None or mh is None:
        raise InputError(
            f"{block.file}: the isochrone's age or metallicity is not given. Add columns log_age and mh, "
            "or put them in the file's name, as in iso_12.6gyr_mh-1.5.txt."
        )
    known = {*_MASS, *_AGE, *_MH, *_CURRENT, *_LOG_L, *_LOG_TEFF, *_IGNORED}
    # A lower-case z is the filter; a capital is the metal fraction.
    filters = [name for name in block.names if name.lower() not in known or name == "z"]
    return Isochrone(
        float(log_age),
        float(mh),
        block.need(*_MASS),
        {name.removesuffix("mag") or name: column for name, column in block.columns(filters).items()},
        block.find(*_CURRENT),
        block.find(*_LOG_L),
        block.find(*_LOG_TEFF),
    )
