"""A fit's numbers and qualifications as HTML, for the report and the tabs. All text is escaped here."""

import html
from collections.abc import Iterable, Sequence
from typing import Any

from sfh_dashboard.plots.style import label
from sfh_dashboard.views.headline import measurement
from sfh_lib.results.result import Result


def caption(summary: dict[str, Any]) -> str:
    """A fit's name and what must be said wherever it is shown, as plain text."""
    flags = {
        "synthetic": summary["synthetic"],
        "approximate filters": summary["approximate_filters"],
        "did not converge": not summary["converged"],
    }
    return " · ".join([summary["name"] or "Unnamed fit", *(text for text, raised in flags.items() if raised)])


def text_table(rows: Iterable[Sequence[object]]) -> str:
    """Rows of plain values."""
    return _table([html.escape(str(cell)) for cell in row] for row in rows)


def _table(rows: Iterable[Sequence[str]]) -> str:
    cell = '<td style="padding:3px 16px 3px 0;border-bottom:1px solid #d9dee3;overflow-wrap:anywhere">{}</td>'
    body = "".join(f"<tr>{''.join(map(cell.format, row))}</tr>" for row in rows)
    return f'<table style="border-collapse:collapse">{body}</table>'


def numbers_table(result: Result, parameters: bool = True) -> str:
    """The headline numbers with their random errors, and with systematic and total ones if there are any."""
    summary = result.summary
    values = {
        key: summary[key] for key in summary if key in ("mass_formed", "mean_mh") or key.startswith("tau")
    }
    columns = {"With random errors (68%)" if summary["intervals"] else "Best fit": summary["intervals"]}
    if "systematics" in summary:
        columns |= {
            "Systematic": summary["systematics"]["intervals"],
            "Total": summary["systematics"]["total_intervals"],
        }
    rows = [["", *(f"<b>{title}</b>" for title in columns)]]
    for key, value in (values | (summary["parameters"] if parameters else {})).items():
        known = [
            measurement(value, intervals.get(key)) if key in intervals or not index else "–"
            for index, intervals in enumerate(columns.values())
        ]
        rows.append([html.escape(label(key)), *known])
    return _table(rows)


def diagnostics_table(result: Result) -> str:
    """How well the model fits, and how far the sampler can be trusted."""
    summary = result.summary
    sampler, goodness = summary["sampler"], summary["goodness_of_fit"]
    rows = [
        ("Stars fitted", summary["n_stars"], ","),
        ("Templates", summary["n_templates"], ","),
        ("Converged", "yes" if summary["converged"] else "no", ""),
        ("Deviance", summary["deviance"], ",.1f"),
        ("Deviance expected of a true model", goodness["expected"], ",.1f"),
        ("Excess deviance (σ)", goodness["z"], ".1f"),
        ("Errors", sampler["method"], ""),
        ("Why", sampler["reason"] or None, ""),
        ("Prior on masses", sampler["prior"], ""),
        ("Least effective sample size", sampler["min_ess"], ",.0f"),
        ("Greatest R-hat", sampler["max_rhat"], ".3f"),
        ("Divergences", sampler["divergences"], ""),
    ]
    return text_table((name, format(value, form)) for name, value, form in rows if value is not None)
