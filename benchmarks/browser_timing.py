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
# The page keeps the time: to ask it again and again would take the cores that are being timed.
START_CLOCK = """event => {
    const source = Bokeh.documents[0].get_model_by_name("model").renderers[0].data_source
    let began
    addEventListener(event, one => (began = one.timeStamp), {capture: true, once: true})
    window.took = new Promise(done => source.properties.data.change.connect(() =>
        requestAnimationFrame(() => requestAnimationFrame(() => done(performance.now() - began)))))
}"""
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


def drawn(page):
    page.wait_for_function(MODEL_SUM, polling=30)
    page.evaluate(NEXT_FRAME)


def settle(page):
    page.locator(".headline").get_by_text("68% intervals").wait_for()
    page.get_by_role("button", name="Cancel").wait_for(state="hidden")
    page.wait_for_timeout(1500)  # lets the last fit's plots finish drawing


def time_mask(page, top):
    """Seconds from letting go of the mouse, after drawing a mask, until the repaint."""
    settle(page)
    for index, corner in enumerate([(0.6, top), (1.1, top), (1.1, top + 1), (0.6, top + 1)]):
        page.mouse.move(*page.evaluate(PLACE, corner), steps=3)
        if not index:
            page.mouse.down()
    return repaint_after(page, "pointerup", page.mouse.up)


def repaint_after(page, event, act):
    """Seconds from the `event` that `act` causes until the frame after the model's diagram has changed."""
    before = page.evaluate(MODEL_SUM)
    page.evaluate(START_CLOCK, event)
    act()
    took = page.evaluate(f"Promise.race([took, new Promise((_, fail) => setTimeout(fail, {PATIENCE_MS}))])")
    if page.evaluate(MODEL_SUM) == before:
        raise RuntimeError("The model was repainted as it had been.")
    return took / 1000


def measure():
    """The seconds of each try, by the name of the row."""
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
                drawn(page)
                times[name] = [time.perf_counter() - began]
                if name == "later-start":
                    times |= changes(page)
            page.close()
    return times


def changes(page):
    def choose(menu, value):
        settle(page)
        return repaint_after(page, "input", lambda: menu.select_option(value))

    def set_distance(value):
        settle(page)
        field = page.locator(".population-distance_modulus input").first
        field.fill(value)
        return repaint_after(page, "keydown", lambda: field.press("Enter"))

    page.get_by_text("Refit on every change").click()
    page.get_by_text("5. Isochrones").click()
    page.locator("[data-key=isochrones] .more summary").click()
    ages = page.locator(".isochrones-within_bin select")
    if ages.input_value() == "young_edge":  # the rows are those of default settings
        choose(ages, "average")
    distance = [set_distance(value) for value in ("25.03", "25.02", "25.01", "25.04", "25.05")]
    relation = page.locator(".metallicity-model select")
    if not relation.is_visible():
        page.get_by_text("6. Metallicity").click()
        relation.wait_for()
    models = [choose(relation, name) for name in ("log", "linear") * 3]
    page.get_by_role("button", name="Draw mask").click()
    masks = [time_mask(page, top) for top in (23.5, 21.5, 19.5, 22.5, 20.5)]
    return {"mask": masks, "relation": models, "distance": distance}
