"""The report, opened from disk with no network."""

import numpy as np
import pytest

from sfh_dashboard.report.page import render_report
from sfh_lib.pipeline.pipeline import Pipeline

MODEL = """() => {
    const data = Bokeh.documents[0].get_model_by_name("model_0").data
    return Array.from(data.image?.[0] ?? data.model)
}"""
HESS_RANGES = """() => [...Bokeh.documents[0].all_models]
    .filter(model => /stars\\)|σ\\)/.test(model.title?.text ?? "")).map(model => model.y_range.id)"""


@pytest.mark.parametrize("uneven", [False, True])
def test_report_works_offline(crater, page, tmp_path, shared, uneven):
    result = crater
    if uneven:
        result = Pipeline().fit(crater.config.updated({"hess.color_bins": [0, 0.3, 0.4, 0.5, 0.6, 1.2]}))
    path, text = tmp_path / "report.html", render_report(result)
    path.write_text(text, encoding="utf-8")
    assert path.stat().st_size < 10e6 and str(shared) not in text
    page.goto(path.as_uri())
    handle = page.locator(".noUi-handle-lower")
    handle.wait_for()
    assert page.locator("h1").inner_text() == f"{result.summary['name']} · approximate filters"
    body = page.inner_text("body")
    assert all(part in body for part in [*result.warnings, *result.summary["inputs"].values(), "Garling"])
    ranges = page.evaluate(HESS_RANGES)
    assert len(ranges) == 4 and len(set(ranges)) == 1

    order = "F" if uneven else "C"
    np.testing.assert_allclose(
        page.evaluate(MODEL), result.diagrams[0]["model"].values.ravel(order), 1e-5, 1e-6
    )
    for _ in range(17):
        handle.press("ArrowRight")
    older = result.model_by_age().values[17:].sum(axis=0)
    np.testing.assert_allclose(page.evaluate(MODEL), older.ravel(order), 1e-4, 1e-6)
