"""The report of a field's regions."""

from bokeh.models import CustomJS

from sfh_dashboard.plots.backends.region_map import RegionMap
from sfh_dashboard.plots.regions import profile_charts, sum_charts
from sfh_dashboard.report.plots import chart_grid
from sfh_dashboard.report.shell import render_page
from sfh_dashboard.text.labels import caption
from sfh_dashboard.text.markup import tag
from sfh_dashboard.text.regions import regions_table
from sfh_dashboard.text.tables import notice_list, quoted_as
from sfh_lib.campaigns.regions.fits import RegionFits

_OPEN = """
const name = source.data.name[source.selected.indices[0]]
if (fitted.includes(name)) window.location.href = `${encodeURIComponent(name)}/report.html`
"""


def render_regions_report(fits: RegionFits, linked: bool = True) -> str:
    """Maps, profiles and the sum of the regions as one interactive page, which needs no server and no network.

    Parameters
    ----------
    linked
        The page stands beside the folders of the fits, and a click on a region opens the report in its own.

    Returns
    -------
    str
        The HTML, to be written as UTF-8.
    """
    drawn, hint = RegionMap(fits), None
    if linked:
        links = {"source": drawn.source, "fitted": [one.name for one in fits.fitted]}
        drawn.source.selected.js_on_change("indices", CustomJS(args=links, code=_OPEN))
        hint = tag("p.faint", "Click a region to open its fit.")
    return render_page(
        f"Regions of {caption(fits.whole.summary)}",
        [
            ("", [notice_list(fits.notices)]),
            ("Map", [hint, drawn.layout]),
            ("Radial profiles", [chart_grid(profile_charts(fits), 3)]),
            ("The sum of the regions, and the whole field", [chart_grid(sum_charts(fits), 3, 340)]),
            ("Numbers", [tag("p.faint", f"Quoted: {quoted_as(fits.whole)}."), regions_table(fits, linked)]),
        ],
    )
