"""The served dashboard, under a mouse and a keyboard. Outside requests and console errors fail a test."""

import json
import os
import socket
import subprocess
import sys
import time
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pytest
from playwright.sync_api import expect

from sfh_lib.pipeline.pipeline import Pipeline
from sfh_lib.results.result import Result
from sfh_lib.settings.run import RunConfig

PATIENCE_S = 240
APP = Path(__file__).parents[2] / "apps/dashboard.py"
FIGURE = "Bokeh.documents[0].get_model_by_name(name)"


@contextmanager
def served(*arguments, folder):
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    command = [sys.executable, *(str(part).replace("PORT", str(port)) for part in arguments)]
    log = folder / "server.log"
    with log.open("w") as output:
        environment = os.environ | {"NUMBA_THREADING_LAYER": "workqueue", "TMPDIR": str(folder)}
        process = subprocess.Popen(command, stdout=output, stderr=output, env=environment)
    try:

        def listening():
            assert process.poll() is None, log.read_text()
            with socket.socket() as client:
                return client.connect_ex(("127.0.0.1", port)) == 0

        until(listening)
        yield f"http://localhost:{port}/"
    finally:
        process.terminate()
        process.wait()
    assert "Traceback" not in log.read_text(), log.read_text()


def until(condition):
    deadline = time.monotonic() + PATIENCE_S
    while not condition():
        assert time.monotonic() < deadline, "the page never got there"
        time.sleep(0.2)


class Tab:
    def __init__(self, context, url):
        self.page = context.new_page()
        self.page.goto(url)
        self.headline = self.page.locator(".headline")

    def settled(self):
        """Wait for a fresh fit with its errors."""
        expect(self.headline).to_contain_text("68% intervals")
        expect(self.headline).not_to_contain_text("stale")
        expect(self.page.get_by_role("button", name="Cancel")).to_be_hidden()
        return self

    def press(self, name):
        self.page.get_by_role("button", name=name, exact=True).first.click()
        self.page.wait_for_timeout(700)  # a change of tool shows nothing that could be waited for

    def type(self, setting, text):
        field = self.page.locator(f".{setting} input").first
        field.fill(text)
        field.press("Enter")

    def drop(self, chooser, path):
        self.page.locator(f".{chooser} input[type=file]").set_input_files(path)

    def drawn(self, figure):
        """The sum of all that a figure's data sources hold."""
        return self.page.evaluate(
            f"""name => {{
                const sum = x => typeof x == "number" ? (isFinite(x) ? x : 0)
                    : x && typeof x != "string" ? Array.from(x).reduce((a, b) => a + sum(b), 0) : 0
                return sum({FIGURE}.renderers.map(r => Object.values(r.data_source?.data ?? {{}})))
            }}""",
            figure,
        )

    def x_range(self, figure):
        return self.page.evaluate(f"name => [{FIGURE}.x_range.start, {FIGURE}.x_range.end]", figure)

    def place(self, figure, x, y):
        """Where a point of a figure is on the screen."""
        return self.page.evaluate(
            f"""([name, x, y]) => {{
                const view = Bokeh.index.find_one({FIGURE}), box = view.el.getBoundingClientRect()
                return [box.x + view.frame.x_scale.compute(x), box.y + view.frame.y_scale.compute(y)]
            }}""",
            [figure, x, y],
        )

    def drag(self, figure, start, *path):
        mouse = self.page.mouse
        mouse.move(*self.place(figure, *start))
        mouse.down()
        for point in path:
            mouse.move(*self.place(figure, *point), steps=4)
        mouse.up()

    def download(self, name, folder):
        with self.page.expect_download() as pending:
            self.page.get_by_text(name, exact=True).click()
        pending.value.save_as(folder / name)
        return folder / name


@pytest.fixture
def context(browser):
    expect.set_options(timeout=PATIENCE_S * 1000)
    context = browser.new_context(viewport={"width": 1440, "height": 900})
    context.set_default_timeout(PATIENCE_S * 1000)
    faults = []

    def refuse(route):
        faults.append(f"outside request: {route.request.url}")
        route.abort()

    context.route(lambda url: not url.startswith(("http://localhost:", "blob:", "data:")), refuse)
    context.on("console", lambda message: faults.append(message.text) if message.type == "error" else None)
    context.on("weberror", lambda error: faults.append(str(error.error)))
    yield context
    context.close()
    assert faults == []


@pytest.fixture(scope="module")
def crater_folder(tmp_path_factory):
    return tmp_path_factory.mktemp("crater")


@pytest.fixture(scope="module")
def crater_url(shared, crater_folder):
    changes = {"metallicity.model": "linear", "uncertainty.method": "hessian", "name": "Crater <b>$$I$$</b>"}
    run = crater_folder / "run.toml"
    run.write_text(RunConfig.load(shared / "cases/crater.toml").updated(changes).to_toml())
    script = f"from sfh_dashboard.cli.server import serve; serve({str(run)!r}, PORT, show=False)"
    with served("-c", script, folder=crater_folder) as url:
        yield url


def test_from_the_demo_through_uploads_to_a_download(context, shared, tmp_path):
    with served(
        "-m", "panel", "serve", APP, "--address", "127.0.0.1", "--port", "PORT", folder=tmp_path
    ) as url:
        tab = Tab(context, f"{url}dashboard").settled()
        expect(tab.headline).to_contain_text("synthetic")
        before = tab.drawn("sfr")
        tab.type("population-binary_fraction", "0.6")
        expect(tab.headline).to_contain_text("stale")
        tab.press("Fit")
        tab.settled()
        until(lambda: tab.drawn("sfr") != before)

        before = tab.drawn("observed")
        tab.drop("photometry-file", shared / "data/crater/crater.phot.dat")
        until(lambda: tab.drawn("observed") != before)
        tab.page.get_by_label("Bluest filter").select_option("ACS_F606W")
        tab.page.get_by_label("Redder filter").select_option("ACS_F814W")
        tab.drop("noise-asts", shared / "data/crater/crater.fake.dat")
        expect(tab.page.locator(".noise-asts input").first).to_have_value("uploaded: crater.fake.dat")
        tab.type("population-distance_modulus", "20.85")
        tab.type("population-av", "0.15")
        tab.page.get_by_text("8. Uncertainties").click()
        tab.page.locator(".uncertainty-method select").select_option("hessian")
        tab.press("Fit")
        tab.settled()
        expect(tab.headline).not_to_contain_text("synthetic")
        tab.press("Download")
        summary = json.loads(tab.download("summary.json", tmp_path).read_text())
        assert Result.load(tab.download("result.nc", tmp_path)).summary["deviance"] == summary["deviance"]
        run = tab.download("run.toml", tmp_path)

    for name in ("crater.phot.dat", "crater.fake.dat"):
        (tmp_path / name).write_bytes((shared / "data/crater" / name).read_bytes())
    assert Pipeline().fit(RunConfig.load(run)).summary["deviance"] == pytest.approx(summary["deviance"])


def test_masks_drawn_with_the_mouse_refit_and_zoom_survives(context, crater_url):
    tab = Tab(context, crater_url).settled()
    expect(tab.headline).to_contain_text("Crater <b>$$I$$</b>")
    whole, unmasked = tab.x_range("model"), tab.headline.get_by_text("stars ·").inner_text()
    tab.page.mouse.move(*tab.place("observed", 0.6, 23))
    tab.page.mouse.wheel(0, -100)
    until(lambda: np.ptp(tab.x_range("model")) < np.ptp(whole))
    zoomed = tab.x_range("model")

    tab.press("Draw mask")
    tab.drag("observed", (0.4, 23.5), (0.7, 23.5), (0.7, 24.5), (0.4, 24.5))
    expect(tab.headline).not_to_contain_text(unmasked)
    masked = tab.settled().headline.get_by_text("stars ·").inner_text()
    assert tab.x_range("model") == pytest.approx(zoomed)

    tab.press("Edit masks")
    tab.drag("observed", (0.62, 23.8), (0.62, 22.8))
    expect(tab.headline).not_to_contain_text(masked)
    tab.settled().page.mouse.click(*tab.place("observed", 0.62, 22.8))
    tab.page.keyboard.press("Backspace")
    expect(tab.headline).to_contain_text(unmasked)


def test_both_selections_and_the_isochrones(context, crater_url):
    tab = Tab(context, crater_url).settled()
    model = tab.drawn("model")
    tab.drag("cum_sfh", (6, 0.4), (2, 0.6))
    expect(tab.page.locator(".hint")).to_contain_text("Gyr ago")
    until(lambda: tab.drawn("model") < model)

    tab.press("Select region")
    tab.drag("observed", (0.4, 23.5), (0.7, 24.5))
    expect(tab.page.locator(".hint")).to_contain_text("model stars")
    until(lambda: tab.page.evaluate(f"name => {FIGURE}.data_source.get_length()", "supply") > 0)

    bare = tab.drawn("observed")
    tab.press("Isochrones")
    until(lambda: tab.drawn("observed") > bare + 1000)
    near = tab.drawn("observed")
    tab.page.locator(".distance-slider .noUi-handle").press("ArrowRight")
    until(lambda: tab.drawn("observed") > near)


def test_the_further_tabs_draw_their_plots_at_a_size_to_read(context, crater_url, tmp_path):
    tab = Tab(context, crater_url).settled()
    frames = """() => [...Bokeh.documents[0].all_models].filter(model => model.x_scale)
        .map(model => Bokeh.index.find_one(model)).filter(view => view?.el.offsetHeight && view.frame)
        .map(view => Math.min(view.frame.bbox.width, view.frame.bbox.height)).filter(size => size > 80).length"""
    for title, plots in {"Noise": 6, "Templates": 2, "Profiles": 5, "Metals": 2, "Posterior": 10}.items():
        tab.press(title)
        tab.page.wait_for_function(f"() => ({frames})() == {plots}")
    tab.press("Download")
    for name, start in {"report.html": b"<!DOCTYPE html>", "figure.pdf": b"%PDF"}.items():
        assert tab.download(name, tmp_path).read_bytes().startswith(start)


def test_cancel_and_a_bad_upload_keep_the_fit(context, crater_url, tmp_path):
    tab = Tab(context, crater_url).settled()
    history = tab.drawn("sfr")
    (tmp_path / "junk.dat").write_bytes(b"\x00\x01\x02 not a table")
    tab.drop("photometry-file", tmp_path / "junk.dat")
    expect(tab.page.locator(".notice")).to_contain_text("junk.dat")
    assert tab.settled().drawn("sfr") == history

    tab.page.get_by_text("8. Uncertainties").click()
    tab.page.locator(".uncertainty-method select").select_option("nuts")
    tab.page.get_by_text("More", exact=True).last.click()
    tab.type("uncertainty-draws", "100000")
    tab.press("Fit")
    expect(tab.headline).to_contain_text("without errors")
    tab.press("Cancel")
    expect(tab.page.get_by_role("button", name="Cancel")).to_be_hidden()
    expect(tab.headline).to_contain_text("without errors")


def test_two_tabs_compute_apart_and_a_closed_one_is_cleared_away(context, crater_url, crater_folder):
    tabs = [Tab(context, crater_url) for _ in range(2)]
    for tab, modulus in zip(tabs, ("20.6", "21.1"), strict=True):
        tab.settled().type("population-distance_modulus", modulus)
        expect(tab.headline).to_contain_text("stale")
    for tab in tabs:
        tab.press("Fit")
    first, second = (tab.settled().headline.get_by_text("stars ·").inner_text() for tab in tabs)
    assert first != second
    expect(tabs[0].page.locator(".population-distance_modulus input")).to_have_value("20.6")
    tabs[1].page.close()
    until(lambda: len(list(crater_folder.glob("sfh-uploads-*"))) == 1)
