"""The report: one HTML file that needs no server and no network."""

import html
from collections.abc import Sequence
from typing import Any

import holoviews as hv
import numpy as np
from bokeh.embed import components
from bokeh.layouts import column, gridplot
from bokeh.models import ColumnDataSource, CustomJS, CustomJSTickFormatter, RangeSlider
from bokeh.resources import Resources

from sfh_dashboard.plots import hess, history
from sfh_dashboard.plots.likelihood import likelihood_panels
from sfh_dashboard.plots.metallicity import metallicity_distribution
from sfh_dashboard.plots.profiles import profile, residual_histogram
from sfh_dashboard.report.text import caption, diagnostics_table, numbers_table, text_table
from sfh_dashboard.views.look import sentence
from sfh_lib.results.result import Result

_MOST_VALUES = 600_000  # of the models by age, over all diagrams: about 3 MB of the page
_STYLE = """
body { font: 14px/1.45 system-ui, sans-serif; color: #222; max-width: 1360px;
  margin: 20px auto; padding: 0 20px }
h1 { font-size: 22px; overflow-wrap: anywhere } h2 { font-size: 16px; margin: 24px 0 6px }
pre { background: #f6f8fa; padding: 10px; white-space: pre-wrap; overflow-wrap: anywhere }
.pair { display: grid; grid-template-columns: 1fr 1fr; gap: 40px; align-items: start }
"""
_SELECT_AGES = """
const [young, old] = slider.value.map(Math.round)
const size = background.data.stars.length, stars = Float32Array.from(background.data.stars)
const whole = young == 0 && old == slider.end
if (!whole) stars.fill(0)
for (let age = young; age < old; age++)
  for (let bin = 0; bin < size; bin++) stars[bin] += by_age.data.stars[age * size + bin]
if ("image" in model.data) model.data.image[0].set(stars)
else model.data.model.set(stars)
model.change.emit()
title.text = whole ? "Model (stars)" : "Model, chosen ages (stars)"
"""
_METHOD = (
    "The method is that of Garling et al. (2025), “Measuring Resolved Star Formation Histories from "
    "High-Precision Color-Magnitude Diagrams with StarFormationHistories.jl”."
)


def render_report(result: Result) -> str:
    """The page, with its scripts and data inside it."""
    summary, diagrams = result.summary, result.diagrams
    options: dict[str, Any] = {"truth": result.truth, "systematics": result.systematics}
    histories = [history.history(result.sfh, quantity, **options) for quantity in history.TITLES]
    sections = {"History, with 68% bands": _grid(_figures(histories, shared=["x_range"]), 3)}
    for index, diagram in enumerate(diagrams):
        name = f" {index + 1}: {diagram.attrs['name']}" if len(diagrams) > 1 else ""
        checks = [profile(diagram), profile(diagram, "color"), residual_histogram(diagram)]
        sections[f"Hess diagram{name} (grey bins are not fitted)"] = _hess_section(result, index)
        sections[f"Profiles{name}"] = _grid(_figures(checks), 3)
    rest = [metallicity_distribution(result.population)]
    rest += [] if result.likelihood_map is None else likelihood_panels(result.likelihood_map)
    sections["Population"] = _grid(_figures(rest), 3)

    script, places = components(sections)
    title = html.escape(caption(summary))
    # Bare names, since a report is shared and its author's folders are private.
    settings = result.config.updated({})
    for table, key in settings.path_settings():
        value = getattr(table, key)
        setattr(
            table, key, [_base_name(one) for one in value] if isinstance(value, list) else _base_name(value)
        )
    # Not `render_js`, which also links the scripts of whatever Panel models have been imported.
    resources = Resources("inline", components=["bokeh", "bokeh-widgets"], log_level="warn")
    bokeh_js = "".join(f"<script>{code}</script>" for code in resources.js_raw)
    inputs = text_table((_base_name(path), digest) for path, digest in summary["inputs"].items())
    return f"""<!DOCTYPE html>
<html lang="en"><head><meta charset="utf-8"><title>{title}</title><link rel="icon" href="data:,">
<style>{_STYLE}</style>{bokeh_js}</head>
<body><h1>{title}</h1>{"".join(sentence(warning, "warning") for warning in result.warnings)}
<div class="pair"><div><h2>Results</h2>{numbers_table(result)}</div>
<div><h2>Diagnostics</h2>{diagnostics_table(result)}</div></div>
{"".join(f"<h2>{html.escape(heading)}</h2>{places[heading]}" for heading in sections)}
<h2>Inputs (SHA-256)</h2>{inputs}
<h2>What to cite</h2><p>Made with resolved-sfh {html.escape(summary["version"])}. {_METHOD}</p>
<p>{html.escape(summary["credit"])}</p>
<h2>Settings</h2><details><summary>Every setting, with files by name alone</summary>
<pre>{html.escape(settings.to_toml())}</pre></details>
{script}</body></html>"""


def _base_name(path: str) -> str:
    return path.replace("\\", "/").rpartition("/")[2]


def _figures(plots: Sequence[Any], shared: Sequence[str] = ()) -> list[Any]:
    figures = [hv.render(plot, backend="bokeh") for plot in plots]
    for figure in figures[1:]:
        figure.update(**{name: getattr(figures[0], name) for name in shared})
    return figures


def _grid(figures: list[Any], columns: int) -> Any:
    return gridplot(figures, ncols=columns, width=1320 // columns, toolbar_options={"logo": None})


def _hess_section(result: Result, index: int) -> Any:
    """The four diagrams, and a slider that sums the model over ages in the browser."""
    diagram, by_age = result.diagrams[index], result.model_by_age(index)
    figures = _figures([hess.hess(diagram, kind) for kind in hess.TITLES], shared=["x_range", "y_range"])
    source = figures[1].renderers[0].data_source
    order: Any = "C" if "image" in source.data else "F"  # a mesh lists its cells column by column

    groups = max(_MOST_VALUES // (len(result.diagrams) * diagram["model"].size), 2)
    starts = np.arange(0, len(by_age), -(-len(by_age) // groups))
    edges = history.age_edges_gyr(by_age)[[*starts, -1]]
    merged = np.concatenate([one.ravel(order) for one in np.add.reduceat(by_age.values, starts)])
    slider = RangeSlider(
        start=0,
        end=starts.size,
        value=(0, starts.size),
        step=1,
        width=640,
        title="Ages shown in the model (Gyr)",
        format=CustomJSTickFormatter(
            args={"edges": edges.tolist()}, code="return edges[Math.round(tick)].toPrecision(3)"
        ),
    )
    arrays = {"by_age": merged, "background": diagram["background"].values.ravel(order)}
    sources = {
        name: ColumnDataSource({"stars": values.astype(np.float32)}) for name, values in arrays.items()
    }
    links = {"slider": slider, "model": source, "title": figures[1].title}
    slider.js_on_change("value", CustomJS(args=links | sources, code=_SELECT_AGES))
    source.name = f"model_{index}"
    return column(slider, _grid(figures, 4))
