"""The metallicity of models that are enhanced in the alpha elements."""

import math

from sfh_lib.io.isochrones.blocks import Listing


def total_metallicity(iron: float, alpha: float, listing: Listing) -> float:
    """[M/H] for a file's [Fe/H] and [alpha/Fe], after Salaris, Chieffi & Straniero (1993). The file gets a notice."""
    if not alpha:
        return iron
    mh = iron + math.log10(0.638 * 10 ** min(alpha, 2) + 0.362)
    listing.notice(
        "alpha_enhanced", f"has [a/Fe] = {alpha:g}: its [Fe/H] = {iron:g} is used as [M/H] = {mh:.2f}."
    )
    return mh
