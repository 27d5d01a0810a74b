"""How long the served demo takes to show, and to follow a change, in real Chromium."""

import os
import shutil
import socket
import subprocess
import sys
import tempfile
import time
from contextlib import contextmanager

MODEL_SUM = """() => {
    const sum = x => typeof x == "number" ? (isFinite(x) ? x : 0)
        : x && typeof x != "string" && x.length ? Array.from(x).reduce((a, b) => a + sum(b), 0) : 0
    const figure = window.Bokeh?.documents[0]?.get_model_by_name("model")
    return figure ? sum(figure.renderers[0].data_source.data.image) : 0
}"""
PLACE = """([x, y]) => {
    const view = Bokeh.index.find_one(Bokeh.documents[0].get_model_by_name("observed"))
    const box = view.el.getBoundingClientRect()
    return [box.x + view.frame.x_scale.compute(x), box.y + view.frame.y_scale.compute(y)]
}"""
NEXT_FRAME = "() => new Promise(done => requestAnimationFrame(() => requestAnimationFrame(done)))"
PATIENCE_MS = 150_000


@contextmanager
def served(caches):
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    command = [sys.executable, "-m", "sfh_dashboard.cli", "serve", "--no-browser", "--port", str(port)]
    environment = os.environ | {"SFH_CACHE": f"{caches}/sfh", "NUMBA_CACHE_DIR": f"{caches}/numba"}
    environment["SFH_WORKSPACES"] = f"{caches}/workspaces"
    server = subprocess.Popen(command, env=environment, stdout=subprocess.DEVNULL)
    try:
        while True:
            if server.poll() is not None:
                raise RuntimeError("sfh serve stopped.")
            with socket.socket() as client:
                if client.connect_ex(("127.0.0.1", port)) == 0:
                    break
            time.sleep(0.02)
        yield f"http://localhost:{port}/"
    finally:
        server.kill()
        server.wait()


def repainted(page, before):
    page.wait_for_function(f"before => ![0, before].includes(({MODEL_SUM})())", arg=before, polling=30)
    page.evaluate(NEXT_FRAME)


def settle(page):
    page.locator(".headline").get_by_text("68% intervals").wait_for()
    page.get_by_role("button", name="Cancel").wait_for(state="hidden")
    page.wait_for_timeout(1500)  # lets the last fit's plots finish drawing


def time_mask(page, top):
    """Seconds from letting go of the mouse, after drawing a mask, until the model's diagram differs."""
    settle(page)
    for index, corner in enumerate([(0.6, top), (1.1, top), (1.1, top + 1), (0.6, top + 1)]):
        page.mouse.move(*page.evaluate(PLACE, corner), steps=3)
        if not index:
            page.mouse.down()
    before, began = page.evaluate(MODEL_SUM), time.perf_counter()
    page.mouse.up()
    repainted(page, before)
    return time.perf_counter() - began


def time_change(page, change):
    """Seconds from a change of a setting, and a click on Fit, until the model's diagram differs."""
    settle(page)
    button = page.get_by_role("button", name="Fit", exact=True).first.element_handle()
    before, began = page.evaluate(MODEL_SUM), time.perf_counter()
    change()
    button.dispatch_event("click")
    repainted(page, before)
    return time.perf_counter() - began


def measure():
    """Seconds, by the name of the row."""
    from playwright.sync_api import sync_playwright

    times = {}
    with sync_playwright() as playwright, tempfile.TemporaryDirectory() as caches:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        for name in ("first-start", "later-start"):
            page = browser.new_page(viewport={"width": 1440, "height": 900})
            page.set_default_timeout(PATIENCE_MS)
            began = time.perf_counter()
            with served(caches) as url:
                page.goto(url)
                repainted(page, 0)
                times[name] = time.perf_counter() - began
                if name == "later-start":
                    times |= changes(page)
            page.close()
    return times


def changes(page):
    def set_distance(value):
        field = page.locator(".population-distance_modulus input").first
        field.fill(value)
        field.press("Enter")

    page.get_by_text("5. Isochrones").click()
    page.locator("[data-key=isochrones] .more summary").click()
    ages = page.locator(".isochrones-within_bin select")
    if ages.input_value() == "young_edge":  # the rows are those of default settings
        time_change(page, lambda: ages.select_option("average"))
    distance = [time_change(page, lambda value=value: set_distance(value)) for value in ("25.02", "25.01")]
    relation = page.locator(".metallicity-model select")
    if not relation.is_visible():
        page.get_by_text("6. Metallicity").click()
        relation.wait_for()
    models = [time_change(page, lambda name=name: relation.select_option(name)) for name in ("log", "linear")]
    page.get_by_role("button", name="Draw mask").click()
    masks = [time_mask(page, top) for top in (23.5, 21.5)]
    return {"mask": min(masks), "relation": min(models), "distance": min(distance)}
