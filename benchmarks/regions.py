"""Time twenty regions against one whole fit, and a pan of five million stars in real Chromium.

python -m benchmarks.regions [fits] [pan]
"""

import shutil
import socket
import subprocess
import sys
import tempfile
import time
from contextlib import contextmanager
from pathlib import Path

import numpy as np
from astropy.table import Table

from sfh_lib import Pipeline, demo_config
from sfh_lib.campaigns.regions.run import run_regions

REGIONS, STARS, PANS = 20, 5_000_000, 7
IMAGE_LEFT = "() => Bokeh.documents[0].get_model_by_name('sky_image')?.data.x[0] ?? null"
MIDDLE = """() => {
    const box = Bokeh.index.find_one(Bokeh.documents[0].get_model_by_name("sky")).el.getBoundingClientRect()
    return [box.x + box.width / 2, box.y + box.height / 2]
}"""
NEXT_FRAME = "() => new Promise(done => requestAnimationFrame(() => requestAnimationFrame(done)))"


def from_file(config, columns, path):
    """The run, with these stars in place of its simulated ones."""
    Table(columns).write(path)
    return config.updated(
        {"simulate": None, "photometry.file": str(path), "photometry.filters": list(config.filters)}
    )


def timed(work):
    wall, cpu = time.perf_counter(), time.process_time()
    return work(), time.perf_counter() - wall, time.process_time() - cpu


def fits(folder):
    """The demo's galaxy with the default treatment of ages, from a catalogue, with no stored templates."""
    changes = {"simulate.places": {"radius": 60}, "isochrones.within_bin": None, "uncertainty.method": "none"}
    config = demo_config().updated(changes)
    config = from_file(config, Pipeline().mock(config).columns(), folder / "galaxy.fits")
    stars = Pipeline(disk_cache=False).run(config).summary["n_stars"]  # also loads the compiled code
    config = config.updated({"regions.voronoi": stars // REGIONS})
    _, wall, cpu = timed(lambda: Pipeline(disk_cache=False).run(config))
    print(f"One whole fit of {stars:,} stars: {wall:.1f} s ({cpu:.1f} s of CPU)")
    found, all_wall, all_cpu = timed(lambda: run_regions(config, pipeline=Pipeline(disk_cache=False)))
    print(
        f"{len(found.fitted)} regions and the whole field: {all_wall:.1f} s ({all_cpu:.1f} s of CPU), "
        f"{all_wall / wall:.1f} times as long ({all_cpu / cpu:.1f} in CPU)"
    )


@contextmanager
def served(run):
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    command = [
        sys.executable,
        "-m",
        "sfh_dashboard.cli",
        "serve",
        str(run),
        "--no-browser",
        "--port",
        str(port),
    ]
    server = subprocess.Popen(command, stdout=subprocess.DEVNULL)
    try:
        while server.poll() is None:
            with socket.socket() as client:
                if client.connect_ex(("127.0.0.1", port)) == 0:
                    break
            time.sleep(0.1)
        yield f"http://localhost:{port}/"
    finally:
        server.kill()
        server.wait()


def pan(folder):
    """Seconds from letting go of the mouse until the new image of the sky is on the screen."""
    from playwright.sync_api import sync_playwright

    config, rng = demo_config().updated({"uncertainty.method": "none"}), np.random.default_rng(0)
    magnitudes = rng.choice(Pipeline().mock(config).catalog.magnitudes, STARS) + rng.normal(
        0, 0.01, (STARS, 2)
    )
    east, north = rng.normal(0, [[0.03], [0.02]], (2, STARS))
    columns = dict(zip(config.filters, magnitudes.T, strict=True))
    columns |= {"RA": 10 + east, "DEC": 41 + north, "sharp": rng.normal(0, 0.05, STARS)}
    config = from_file(config, columns, folder / "many.fits").updated(
        {"photometry.cuts": ["abs(sharp) < 0.1"]}
    )
    (folder / "run.toml").write_text(config.to_toml(folder), encoding="utf-8")
    with served(folder / "run.toml") as url, sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=shutil.which("chromium")).new_page()
        page.set_viewport_size({"width": 1440, "height": 900})
        page.set_default_timeout(300_000)
        page.goto(url)
        page.locator(".headline").get_by_text("Mass formed").wait_for()
        page.get_by_role("button", name="Stars", exact=True).first.click()
        page.wait_for_function(f"() => ({IMAGE_LEFT})() != null")
        page.wait_for_timeout(5000)  # lets the plots take their sizes
        seconds = []
        for step in range(PANS):
            (x, y), before = page.evaluate(MIDDLE), page.evaluate(IMAGE_LEFT)
            page.mouse.move(x, y)
            page.mouse.down()
            page.mouse.move(x + 30 * (-1) ** step, y, steps=3)
            start = time.perf_counter()
            page.mouse.up()
            page.wait_for_function(f"before => ({IMAGE_LEFT})() != before", arg=before, polling=10)
            page.evaluate(NEXT_FRAME)
            seconds.append(time.perf_counter() - start)
            page.wait_for_timeout(500)
        page.screenshot(path=folder / "stars.png")
    print(
        f"A pan of {STARS:,} stars: median {np.median(seconds):.2f} s, slowest {max(seconds):.2f} s of {PANS}"
    )


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        for name in sys.argv[1:] or ("fits", "pan"):
            {"fits": fits, "pan": pan}[name](Path(scratch))
