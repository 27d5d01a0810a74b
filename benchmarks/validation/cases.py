"""Real galaxies and clusters, run from their run files as they stand, or as `sfh init` writes them."""

import tempfile

from sfh_lib import Pipeline, RunConfig
from sfh_lib.onboarding.starter import starter_run_file

from ._page import case, quoted, shared, table

PUBLISHED = {
    "crater": "7.5 ± 0.4 Gyr, [M/H] -1.66 (Weisz et al. 2016)",
    "ngc1978": "2.5 Gyr, [M/H] -0.5 (Milone et al. 2023)",
    "m30": "13.06 ± 0.52 Gyr, [Fe/H] -2.17 (Local Volume Database)",
    "aquarius_wfpc2": "[Fe/H] -1.44 (Kirby et al. 2017)",
    "aquarius_acs": "See [below](#filters-and-libraries)",
    "eridanus2": "Over 80% formed before z = 6 (Simon et al. 2021); 2e5 Msun (Gallart et al. 2021)",
    "horologium1": "tau50 13.35 +0.06 -0.15, tau90 11.12 +0.88 -1.85, [Fe/H] -2 (Garling et al. 2025)",
}
FORMATS = {"mass_formed": ".3g", "tau50_gyr": ".2f", "tau90_gyr": ".2f", "mean_mh": ".2f"}


def ngc1644(changes=None):
    """The run that `sfh init` writes for this cluster and its field."""
    stem, filters = shared() / "data/ngc1644/9891_NGC1644_F555W-F814W", ["ACS_F555W", "ACS_F814W"]
    with tempfile.TemporaryDirectory() as folder:
        text = starter_run_file(
            f"{stem}_gst.fits", f"{stem}.gst.matchfake", folder, filters, distance_modulus=18.48, av=0.1
        )
        return RunConfig.from_toml(text, folder).updated(changes or {})


def _row(title, config, published):
    summary = Pipeline().run(config).summary
    rhat = summary["sampler"]["max_rhat"]
    return [
        title + ("" if summary["converged"] else " (not converged)"),
        f"{summary['n_stars']:,}",
        *(quoted(summary, name, form, "total_intervals") for name, form in FORMATS.items()),
        "{:.2f} to {:.2f}".format(*summary["intervals"]["tau50_gyr"]),
        f"{1000 * summary['parameters'].get('color_offset', 0):+.0f}",
        f"{summary['deviance']:,.0f} ({summary['goodness_of_fit']['expected']:,.0f})",
        "" if rhat is None else f"{rhat:.3f}",
        published,
    ]


def run():
    runs = [(f"`{name}`", case(name), published) for name, published in PUBLISHED.items()]
    runs += [
        *(
            (f"`{name}`, no offset", case(name, {"noise.color_offset": 0}), "")
            for name in ("horologium1", "m30", "crater")
        ),
        ("NGC 1644 by `sfh init`", ngc1644(), "About 1.8 Gyr"),
    ]
    header = [
        "Run",
        "Stars",
        "Mass formed (Msun)",
        "tau50 (Gyr)",
        "tau90 (Gyr)",
        "Mean [M/H]",
        "tau50, random alone",
        "Colour offset (mmag)",
    ]
    return table([*header, "Deviance (expected)", "R-hat", "Published"], [_row(*one) for one in runs])
