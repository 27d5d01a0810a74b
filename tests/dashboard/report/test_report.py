"""The report, opened from disk with no network."""

from pathlib import Path

import numpy as np

from sfh_dashboard.report.page import render_report
from sfh_lib.notices import Notice
from sfh_lib.pipeline.pipeline import Pipeline
from sfh_lib.results.result import Result

MODEL = """() => Array.from(Bokeh.documents[0].get_model_by_name("model_0").data.values[0])"""
IMAGE = """() => Array.from(Bokeh.documents[0].get_model_by_name("model").renderers[0].data_source.data.image[0])"""
HESS_RANGES = """() => ["observed", "model", "residual", "significance"]
    .map(name => Bokeh.documents[0].get_model_by_name(name).y_range.id)"""


def test_report_works_offline(quick, page, tmp_path, shared):
    changes = {"name": "Crater </title><img src=x> $$\\x$$", "hess.color_bins": [0, 0.3, 0.4, 0.5, 0.6, 1.2]}
    result = Pipeline().fit(quick.config.updated(changes))
    path, text = tmp_path / "report.html", render_report(result)
    path.write_text(text, encoding="utf-8")
    assert path.stat().st_size < 10e6 and str(shared) not in text
    page.goto(path.as_uri())
    handle = page.locator(".noUi-handle-lower")
    handle.wait_for()
    assert page.locator("h1").inner_text().startswith(changes["name"])
    body = page.inner_text("body")
    assert all(part in body for part in [*result.warnings, *result.summary["inputs"].values(), "Garling"])
    assert len(set(page.evaluate(HESS_RANGES))) == 1

    np.testing.assert_allclose(page.evaluate(MODEL), result.diagrams[0]["model"].values.ravel(), 1e-5, 1e-6)
    for _ in range(9):
        handle.press("ArrowRight")
    older = result.model_by_age().values[9:].sum(axis=0)
    np.testing.assert_allclose(page.evaluate(MODEL), older.ravel(), 1e-4, 1e-6)
    # The image's pixels are even and the bins are not: this is the colour 0.45.
    drawn = np.reshape(np.array(page.evaluate(IMAGE), float), (len(older), -1))[:, 225]
    np.testing.assert_allclose(drawn, np.where(older[:, 2] >= 0.1, older[:, 2], np.nan), 1e-4)


def test_the_result_and_its_serious_notices_lead_and_no_heading_is_empty(crater):
    notices = [Notice("a", "note", "A trifle."), Notice("b", "serious", "Do beware.")]
    result = crater.revised({"notices": [one.to_dict() for one in notices], "inputs": {}}, {})
    body = render_report(result).rpartition("<body><h1>")[2].partition("<script")[0]
    marks = ["Mass formed", "random", "Do beware.", "<h2>History", "A trifle.", "Deviance"]
    assert sorted(marks, key=body.index) == marks
    assert "</h2><h2>" not in body and "<h2>Inputs" not in body and "<h2>Likelihood" not in body


def test_a_released_result_still_has_its_report():
    assert "Best fit" in render_report(Result.load(Path(__file__).parents[2] / "formats/v1/result.nc"))
