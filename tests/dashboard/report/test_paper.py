"""The figure, the table and the paragraph for a paper."""

import re
from pathlib import Path

import pytest

from sfh_dashboard import FigureOptions, latex_table, methods_paragraph, publication_figure
from sfh_dashboard.report.figures import lay_out
from sfh_lib.errors import InputError
from sfh_lib.results.result import Result

RELEASED = Path(__file__).parents[2] / "formats/v1/result.nc"


def test_the_figure_keeps_text_as_text_and_says_what_is_synthetic(crater):
    pin = crater.sfh.assign_attrs(name=r"_pin $\oops$")
    svg = publication_figure(crater, "svg", FigureOptions(panels=["sfr"], compare=[pin]))
    assert b"<img" not in svg and rb"_pin $\oops$" in svg
    released = Result.load(RELEASED)
    assert b"synthetic" in publication_figure(released, "svg", FigureOptions(panels=["mh"], title=False))
    assert publication_figure(released).startswith(b"%PDF")
    with pytest.raises(InputError, match="pdf, svg"):
        publication_figure(crater, "doc")


def test_the_figure_has_the_chosen_panels_width_and_ranges(crater):
    zoom = {"age_gyr": (9.0, 3.0), "magnitude": (25.0, 22.0)}
    figure = lay_out(crater, FigureOptions(["model", "cum_sfh"], 3.35, ["random"], log_time=True, zoom=zoom))
    diagram, history = figure.axes
    assert figure.get_figwidth() == 3.35 and diagram.get_ylim() == (25, 22)
    assert (history.get_xscale(), history.get_xlim(), len(history.patches)) == ("log", (9, 3), 1)


def test_the_table_quotes_the_total_error_and_obeys_none_of_a_name(crater):
    name = r"A&B_1 100% \input{x} $y$ ~"
    table = latex_table(crater.revised({"name": name}, {}))
    assert r"A\&B\_1 100\% \textbackslash{}input\{x\} \$y\$ \textasciitilde{}" in table
    assert table.isascii()
    value, up, down = map(
        float, re.search(r"tau_\{50\}\$ \(Gyr\) & \$(.+?)\^\{(.+?)\}_\{(.+?)\}", table).groups()
    )
    assert [value + down, value + up] == pytest.approx(
        crater.summary["total_intervals"]["tau50_gyr"], abs=0.11
    )


def test_the_paragraph_cites_what_was_used_and_nothing_else(crater, quick):
    sampled, best, released = (methods_paragraph(one) for one in (crater, quick, Result.load(RELEASED)))
    assert all(
        part in sampled for part in ("Garling", "Bressan", "Kroupa", "Hoffman", "Cardelli", "artificial star")
    )
    assert "Hoffman" not in best and "without errors" in best
    assert "random errors only" in released and "simulated" in released
    assert "Cardelli" not in released and "artificial star" not in released
    assert methods_paragraph(crater, latex=True).isascii()
