"""The Stars and Regions tabs and the regions' report, under a mouse. A console error fails a test."""

import re

import numpy as np
import pytest
from astropy.table import Table
from playwright.sync_api import expect

from sfh_dashboard.cli.regions import fit_regions
from sfh_lib.pipeline.pipeline import Pipeline
from tests.dashboard.browsing import FIGURE, PATIENCE_S, Server, Tab, until
from tests.dashboard.conftest import browser, page  # noqa: F401

CENTER = (10.0, 60.0)


@pytest.fixture
def on_sky(crowded, tmp_path):
    """A run whose stars have RA, Dec and a sharpness, and those stars. An arcsecond is one of their pixels."""
    stars = Table.read(crowded.photometry.file)[::2]
    stars.meta.clear()
    stars["DEC"] = CENTER[1] + stars["y"] / 3600
    stars["RA"] = CENTER[0] + stars["x"] / 3600 / np.cos(np.radians(stars["DEC"]))
    stars["sharp"] = np.random.default_rng(0).normal(0, 0.1, len(stars))
    stars[[*crowded.filters, "RA", "DEC", "sharp"]].write(tmp_path / "sky.fits")
    changes = {
        "photometry.file": str(tmp_path / "sky.fits"),
        "photometry.region": None,
        "regions.rings": [0, 40, 80, 150],
    }
    config = crowded.updated(changes)
    (tmp_path / "run.toml").write_text(config.to_toml(tmp_path))
    return config, stars


def choose(tab, tool):
    tab.press(tool)
    tab.page.wait_for_function(f"name => {FIGURE}.tags[0] === '{tool}'", arg="sky")


def count(tab, what):
    return int(
        re.search(rf"([\d,]+) {what}", tab.page.locator(".star-counts .legend").inner_text())[1].replace(
            ",", ""
        )
    )


def test_a_drawn_region_changes_the_stars_and_the_fit_and_its_rings_are_fitted(browser, on_sky, tmp_path):  # noqa: F811
    (config, stars), faults = on_sky, []
    expect.set_options(timeout=PATIENCE_S * 1000)
    context = browser.new_context(viewport={"width": 1440, "height": 900})
    context.set_default_timeout(PATIENCE_S * 1000)
    context.on("console", lambda message: message.type == "error" and faults.append(message.text))
    context.on("weberror", lambda error: faults.append(str(error.error)))
    command = ("-m", "sfh_dashboard.cli", "serve", tmp_path / "run.toml", "--no-browser", "--port", "PORT")
    with Server(*command, folder=tmp_path) as server:
        tab = Tab(context, server.url).settled()
        whole, counts = tab.facts, tab.page.locator(".star-counts")
        tab.open("Stars")
        expect(counts).to_contain_text(f"{len(stars):,} of {len(stars):,} stars kept")
        until(lambda: tab.drawn("sky") > 0)

        def stretch():
            (x, y), (east, _), (_, north) = (tab.place("sky", *at) for at in ((0, 0), (100, 0), (0, 100)))
            return (x - east) / (y - north)

        until(lambda: abs(stretch() - 1) < 0.01)  # east is to the left, on the scale of north

        choose(tab, "Ellipse")
        tab.drag("sky", (0, 0), (96, 115))
        expect(counts).to_contain_text("outside")
        along, across = 0.641 * stars["x"] + 0.768 * stars["y"], 0.768 * stars["x"] - 0.641 * stars["y"]
        assert count(tab, "of") == pytest.approx(np.sum(np.hypot(along, across / 0.7) < 150), rel=0.03)
        choose(tab, "Keep below")
        tab.drag("quality", (24, 0.2), (24, 0.1), pause_s=0.6)
        expect(counts).to_contain_text("sharp <= ")
        level, failing = re.search(
            r"sharp <= (\S+): ([\d,]+) fail", tab.button(re.compile("sharp")).inner_text()
        ).groups()
        assert (
            float(level) == pytest.approx(0.1, abs=0.01)
            and failing == f"{np.sum(stars['sharp'] > float(level)):,}"
        )
        choose(tab, "Highlight")
        tab.drag("cmd", (0.3, 21), (0.9, 24))
        expect(counts).to_contain_text("highlighted")
        assert 0 < count(tab, "highlighted") <= np.sum(stars["ACS_F814W"] < 24.1)
        tab.page.screenshot(path=tmp_path / "stars.png")

        tab.open("Fit")
        expect(tab.headline).not_to_contain_text(whole)
        facts = tab.settled().facts
        tab.open("Stars")
        tab.page.locator(".stars-coloring select").select_option("age_gyr")
        expect(counts).not_to_contain_text("need a fit")
        saved = Table.read(tab.download("stars.fits", tmp_path)).filled(np.nan)
        assert saved["selected"].sum() == count(tab, "of")
        kept = np.column_stack([saved[name][saved["selected"]] for name in config.filters])
        assert f"{Pipeline().hess_grid(config).histogram(kept).sum():,.0f} stars" in facts
        assert np.isfinite(saved["age_gyr"]).any() and np.isnan(saved["age_gyr"][~saved["selected"]]).all()
        tab.page.screenshot(path=tmp_path / "ages.png")

        tab.open("Regions")
        tab.press("Fit the regions")
        expect(tab.page.locator(".regions-table")).to_contain_text("ring_3")
        tab.page.screenshot(path=tmp_path / "regions.png")
        tab.page.mouse.click(*tab.place("region_map", 40, 45))
        expect(tab.page.get_by_text("ring_2, and the whole field")).to_be_visible()
        tab.press("Back to the whole field")
        expect(tab.page.get_by_text("The sum of the regions, and")).to_be_visible()

        tab.open("Stars")
        choose(tab, "Polygon")
        tab.page.locator(".stars-use select").select_option("Use as the control field")
        for corner in ((-130, -120), (-60, -220), (-200, -230), (-130, -120)):
            tab.page.mouse.click(*tab.place("sky", *corner))
            tab.page.wait_for_timeout(400)  # or two clicks would be a double one
        expect(counts).to_contain_text("in the control field")
        tab.page.screenshot(path=tmp_path / "control.png")
        context.close()
    assert not faults


def test_the_report_recolours_its_map_and_opens_a_region(page, crowded, tmp_path):  # noqa: F811
    config = crowded.updated({"name": "<b>$$x$$</b>", "regions": {"grid": [2, 1], "noise": "shared"}})
    (tmp_path / "run.toml").write_text(config.to_toml(tmp_path))
    assert fit_regions(tmp_path / "run.toml", tmp_path, None, None, report=True)
    table, values = Table.read(tmp_path / "regions.ecsv"), f"name => Array.from({FIGURE}.data.value)"
    page.goto((tmp_path / "report.html").as_uri())
    expect(page.locator("h1")).to_contain_text("<b>$$x$$</b>")
    page.locator(".map-quantity select").wait_for()
    assert page.evaluate(values, "regions") == pytest.approx(table["tau50_gyr"].tolist())
    page.locator(".map-quantity select").select_option("SFR per area")
    page.locator(".map-age .noUi-handle").press("ArrowLeft")
    rates = [Table.read(tmp_path / name / "sfh.ecsv")["sfr"][-2] for name in table["name"]]
    until(
        lambda: (
            page.evaluate(values, "regions") == pytest.approx(np.log10(rates / table["area"].value).tolist())
        )
    )
    page.screenshot(path=tmp_path / "report.png", full_page=True)
    box = page.evaluate(
        f"name => Bokeh.index.find_one({FIGURE}).el.getBoundingClientRect().toJSON()", "region_map"
    )
    page.mouse.click(box["x"] + 0.35 * box["width"], box["y"] + 0.5 * box["height"])
    expect(page.locator("h1")).to_contain_text("box_1_1")
