"""The fit in numbers, with everything that qualifies them."""

import html
import math
from typing import Any

import panel as pn

from sfh_dashboard.plots.style import label
from sfh_dashboard.state.state import State
from sfh_dashboard.views.look import GREY, LiveText, sentence, text_pane
from sfh_lib.results.result import Result

_TILES = "display:flex;flex-wrap:wrap;gap:0 22px;margin:2px 0"
_BADGE = "border-radius:9px;padding:1px 8px;margin-left:8px;font-size:12px"
_MAIN = {
    "mass_formed": ("Mass formed", "M☉"),
    "tau50_gyr": ("τ50", "Gyr"),
    "tau90_gyr": ("τ90", "Gyr"),
    "mean_mh": ("Mean [M/H]", "dex"),
}


def measurement(value: float | None, interval: list[float] | None) -> str:
    """A value and its 68% interval as HTML, rounded to two figures of the larger error."""
    if value is None or not math.isfinite(value):
        return "–"
    power = math.floor(math.log10(abs(value))) if abs(value) >= 1e4 else 0
    scale, suffix = 10.0**power, f"&nbsp;×&nbsp;10<sup style='line-height:0'>{power}</sup>" if power else ""
    low, high = ((edge - value) / scale for edge in interval or (value, value))
    width = max(abs(low), abs(high))
    if not width > 0:
        return f"{value / scale:.4g}{suffix}".replace("-", "−")
    digits = min(max(0, 1 - math.floor(math.log10(width))), 5)
    if low > 0 or high < 0:  # a best fit can lie outside its posterior's interval, where +/- would mislead
        best, start, end = (f"{value / scale + offset:.{digits}f}" for offset in (0, low, high))
        return f"{best} <small>({start} to {end})</small>".replace("-", "−") + suffix
    stack = "display:inline-block;font-size:10px;line-height:1;vertical-align:middle;margin-left:2px"
    best, up, down = (
        text.replace("-", "−")
        for text in (f"{value / scale:.{digits}f}", f"{high:+.{digits}f}", f"{low:+.{digits}f}")
    )
    return f'{best}<span style="{stack}">{up}<br>{down}</span>{suffix}'


class HeadlineView(pn.viewable.Viewer):
    """The main numbers with their errors, then the warnings."""

    def __init__(self, state: State) -> None:
        super().__init__()
        self._state = state
        self._pane = text_pane(margin=(4, 10, 0, 10), css_classes=["headline"], min_height=64)
        state.param.watch(self._sync, ["result", "stale"])
        self._sync()

    def _sync(self, *_: Any) -> None:
        result = self._state.result
        if result is None:
            self._pane.object = sentence("No fit yet. Its numbers will appear here.")
            return
        faded = "opacity:0.5" if self._state.stale else ""
        self._pane.object = (
            f"<div>{_title(result, self._state.stale)}</div>"
            f'<div style="{_TILES};{faded}">{_numbers(result)}</div>'
            f"{_warnings(result.warnings)}"
        )

    def __panel__(self) -> LiveText:
        return self._pane


def _title(result: Result, stale: bool) -> str:
    summary = result.summary
    flags = {
        "stale: settings changed, press Fit": (stale, "#ffd98a"),
        "did not converge": (not summary["converged"], "#f9c3a8"),
        "synthetic": (summary["synthetic"], "#d6ebf7"),
        "approximate filters": (summary["approximate_filters"], "#eceff2"),
    }
    badges = "".join(
        f'<span style="background:{colour};{_BADGE}">{text}</span>'
        for text, (raised, colour) in flags.items()
        if raised
    )
    method = summary.get("sampler", {}).get("method")
    errors = f"68% intervals ({method})" if summary["intervals"] else "best fit, without errors"
    facts = f"{summary['n_stars']:,} stars · deviance {summary['deviance']:,.1f}"
    if (expected := summary.get("goodness_of_fit", {}).get("expected")) is not None:
        facts += f" ({expected:,.0f} expected)"
    return (
        f'<b style="font-size:15px">{html.escape(summary["name"] or "Unnamed fit")}</b>{badges}'
        f'<span style="color:{GREY};font-size:12px;margin-left:12px">'
        f"{html.escape(facts)} · {html.escape(errors)}</span>"
    )


def _numbers(result: Result) -> str:
    summary = result.summary
    intervals, population = summary["intervals"], result.config.population
    given = set(population.keys()) - set(population.fit)
    tiles = [(*_MAIN[key], summary[key], intervals.get(key)) for key in _MAIN]
    tiles += [
        (label(key), "fixed" if key in result.config.metallicity.fixed else "", value, intervals.get(key))
        for key, value in summary["parameters"].items()
        if key not in given
    ]
    return "".join(
        f'<div style="white-space:nowrap"><div style="color:{GREY};font-size:11px">{html.escape(name)}</div>'
        f'<span style="font-size:17px">{measurement(value, interval)}</span> {unit}</div>'
        for name, unit, value, interval in tiles
    )


def _warnings(warnings: list[str]) -> str:
    if not warnings:
        return ""
    count = f"{len(warnings)} warning{'s' * (len(warnings) > 1)}"
    line = "white-space:nowrap;overflow:hidden;text-overflow:ellipsis;font-size:12px;color:#5c4400"
    return (
        '<details style="cursor:pointer;background:#fff6dc;contain:inline-size">'
        f'<summary style="{line};padding:2px"><b>{count}:</b> {html.escape(" ".join(warnings))}</summary>'
        f"{''.join(sentence(warning, 'warning') for warning in warnings)}</details>"
    )
