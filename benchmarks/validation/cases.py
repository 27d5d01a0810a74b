"""Real galaxies and clusters, run from their run files as they stand."""

import tempfile

from sfh_lib import Pipeline, RunConfig
from sfh_lib.onboarding.match_import import import_match

from ._page import case, quoted, shared, table

PUBLISHED = {
    "crater": "7.5 ± 0.4 Gyr, [M/H] -1.66 (Weisz et al. 2016)",
    "ngc1978": "2.5 Gyr, [M/H] -0.5 (Milone et al. 2023)",
    "aquarius_wfpc2": "[Fe/H] -1.44 (Kirby et al. 2017)",
    "aquarius_acs": "See below",
}
FORMATS = {"mass_formed": ".3g", "tau50_gyr": ".2f", "mean_mh": ".2f"}


def _row(title, config):
    summary = Pipeline().run(config).summary
    goodness, sampler = summary["goodness_of_fit"], summary["sampler"]
    return [
        title + ("" if summary["converged"] else " (not converged)"),
        f"{summary['n_stars']:,}",
        *(quoted(summary, name, form) for name, form in FORMATS.items()),
        f"{summary['deviance']:,.0f} ({goodness['expected']:,.0f})",
        f"{sampler['min_ess']:,.0f}",
    ], summary


def run():
    rows = [[*_row(f"`{name}`", case(name))[0], published] for name, published in PUBLISHED.items()]
    rows.insert(1, [*_row("`crater`, sparse prior", case("crater", {"uncertainty.prior": "sparse"}))[0], ""])
    stem = shared() / "data/ngc1978/9891_NGC1978_F555W_F814W.gst"
    with tempfile.TemporaryDirectory() as folder:
        text, _ = import_match(f"{stem}.param", f"{stem}.match", f"{stem}.matchfake", folder)
        row, summary = _row("NGC 1978 by `import-match`", RunConfig.from_toml(text, folder))
    rows.insert(3, [*row, ""])
    header = [
        "Run",
        "Stars",
        "Mass formed (Msun)",
        "tau50 (Gyr)",
        "Mean [M/H]",
        "Deviance (expected)",
        "Least ESS",
    ]
    return (
        f"{table([*header, 'Published'], rows)}\nThe imported run also fits the distance modulus, "
        f"{quoted(summary, 'distance_modulus', '.3f')}, and Av, {quoted(summary, 'av', '.3f')}."
    )
