"""The report of a fit."""

from typing import Any

from sfh_dashboard.plots.history import USUAL_BANDS, history_charts
from sfh_dashboard.plots.likelihood import likelihood_charts
from sfh_dashboard.plots.metallicity import age_metallicity_chart, distribution_chart
from sfh_dashboard.plots.profiles import profile_chart, significance_chart
from sfh_dashboard.report.paper import methods_paragraph
from sfh_dashboard.report.plots import chart_grid, hess_section
from sfh_dashboard.report.shell import render_page
from sfh_dashboard.text.labels import caption, estimate
from sfh_dashboard.text.markup import table, tag
from sfh_dashboard.text.tables import diagnostics_table, headline_tiles, notice_list, numbers_table, quoted_as
from sfh_lib.results.result import Result


def render_report(result: Result) -> str:
    """A fit as one interactive page, which needs no server and no network.

    Parameters
    ----------
    result
        The fit. Its input files are named without their folders.

    Returns
    -------
    str
        The HTML, to be written as UTF-8.
    """
    summary, diagrams = result.summary, result.diagrams
    serious = [notice for notice in result.notices if notice.severity == "serious"]
    sections: list[tuple[str, list[Any]]] = [
        (
            "",
            [
                headline_tiles(result, parameters=False),
                tag("p.faint", f"Quoted: {quoted_as(result)}."),
                notice_list(serious),
            ],
        ),
        ("History", [chart_grid(history_charts(result, bands=(*USUAL_BANDS, "systematic")), 3, 340)]),
        ("Before you quote this", [notice_list(one for one in result.notices if one not in serious)]),
        ("Numbers and diagnostics", [tag("div.pair", numbers_table(result), diagnostics_table(result))]),
    ]
    for index, diagram in enumerate(diagrams):
        name = f" {index + 1}: {diagram.attrs['name']}" if len(diagrams) > 1 else ""
        masked = None if diagram["used"].all() else tag("p.faint", "Grey bins are not fitted.")
        checks = [profile_chart(diagram), profile_chart(diagram, "color"), significance_chart(diagram)]
        sections.append((f"Hess diagram{name}", [masked, hess_section(result, index), chart_grid(checks, 3)]))
    population = result.population.assign_attrs(estimate=estimate(summary))
    metals = [distribution_chart(population), age_metallicity_chart(population["mass"])]
    maps = [] if result.likelihood_map is None else likelihood_charts(result.likelihood_map)
    inputs = [(_base_name(path), digest) for path, digest in summary["inputs"].items()]
    settings = tag("summary", "Every setting, with files by name alone"), tag("pre", _bare_settings(result))
    sections += [
        ("Metallicity", [chart_grid(metals, 2)]),
        ("Likelihood", [chart_grid(maps, 3)] if maps else []),
        ("Method, and what to cite", [tag("p", methods_paragraph(result))]),
        ("Inputs", [table(inputs, ["File", "SHA-256"])] if inputs else []),
        ("Settings", [tag("details", settings)]),
    ]
    return render_page(caption(summary), sections)


def _bare_settings(result: Result) -> str:
    """Bare names, since a report is shared and its author's folders are private."""
    settings = result.config.updated({})
    for owner, key in settings.path_settings():
        value = getattr(owner, key)
        setattr(
            owner, key, [_base_name(one) for one in value] if isinstance(value, list) else _base_name(value)
        )
    return settings.to_toml()


def _base_name(path: str) -> str:
    return path.replace("\\", "/").rpartition("/")[2]
