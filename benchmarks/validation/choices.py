"""What the error kernel and the averaging over age bins do to real fits."""

import numpy as np

from sfh_lib import Pipeline, read_published_sfh
from sfh_lib.population.ages import to_gyr

from ._page import case, image, panels, shared, table

LOG_AGES = [9.0, 9.3, 9.6, 9.8, 10.0]


def _kernels():
    rows = []
    for name in ("crater", "ngc1978"):
        for kernel in ("gaussian", "empirical"):
            summary = Pipeline().fit(case(name, {"noise.kernel": kernel})).summary
            numbers = "{deviance:,.1f} {mass_formed:.3g} {tau50_gyr:.2f} {mean_mh:.2f}".format(**summary)
            rows.append([f"`{name}`", f"`{kernel}`", *numbers.split()])
    return table(["Run", "Kernel", "Deviance", "Mass formed (Msun)", "tau50 (Gyr)", "Mean [M/H]"], rows)


def _ages():
    histories = {}
    for within_bin in ("young_edge", "average"):
        result = Pipeline().fit(case("aquarius_acs", {"isochrones.within_bin": within_bin}))
        histories[f"Ours, {within_bin}"] = result.sfh, f"{result.summary['deviance']:,.0f}"
    for model in ("PARSEC_YBC", "MIST_YBC", "BaSTIv2_YBC"):
        histories[f"Julia, {model}"] = (
            read_published_sfh(shared() / "data/aquarius_acs/results.txt", model),
            "",
        )
    figure, axis = panels(1, 1)
    figure.set_figwidth(6)
    rows = []
    for title, (sfh, deviance) in histories.items():
        rows.append(
            [title, *(f"{one:.2f}" for one in np.interp(LOG_AGES, sfh["log_age"], sfh["cum_sfh"])), deviance]
        )
        age = to_gyr(np.append(sfh["log_age"], sfh["log_age_old"][-1]))
        axis.plot(age, np.append(sfh["cum_sfh"], 0), "-" if deviance else ":", label=title)
    axis.set(xlabel="Age (Gyr)", ylabel="Cumulative SFH", xlim=(13.7, 0))
    axis.legend()
    header = ["Aquarius ACS: `cum_sfh` at log age", *LOG_AGES, "Deviance"]
    return table(header, rows) + "\n" + image(figure, "aquarius", "The cumulative history of Aquarius")


def run():
    return f"{_kernels()}\n{_ages()}"
