"""Fits to show, and real Chromium for every test that needs a page."""

import shutil

import pytest

from sfh_dashboard.state.state import State
from sfh_lib.pipeline.pipeline import Pipeline
from sfh_lib.settings.run import RunConfig

SMALL = {
    "isochrones.log_age": {"start": 9.0, "stop": 10.1, "step": 0.1},
    "isochrones.mh": {"start": -2.0, "stop": -1.0, "step": 0.2},
    "isochrones.within_bin": "young_edge",
    "metallicity.model": "linear",
}


@pytest.fixture(scope="session")
def crater(shared):
    """Real stars with total errors, a mask, a background, and a name that would be markup or TeX if it were let."""
    changes = {
        "name": "Crater </title><img src=x> $$\\x$$ {y}",
        "hess.exclude": [[[0.0, 18.5], [0.4, 18.5], [0.4, 20.0], [0.0, 20.0]]],
        "uncertainty.draws": 50,
        "uncertainty.chains": 2,
    }
    return Pipeline().run(RunConfig.load(shared / "cases/crater.toml").updated(SMALL | changes))


@pytest.fixture(scope="session")
def quick(shared):
    """A fit of Crater without errors, which takes a moment to repeat."""
    changes = {"uncertainty.method": "none"}
    return Pipeline().run(RunConfig.load(shared / "cases/crater.toml").updated(SMALL | changes))


@pytest.fixture
def state(quick):
    state = State(quick)
    yield state
    state.close()


@pytest.fixture(scope="module")
def browser():
    """The system's Chromium. Module-scoped, because Playwright holds an event loop while it is open."""
    program = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
    if program is None:
        pytest.skip("Chromium is not installed: on Debian, apt-get install chromium")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=program)
        yield browser
        browser.close()


@pytest.fixture
def page(browser):
    """A page that fails its test if it logs an error or asks anything of another machine."""
    faults = []

    def guard(route):
        if route.request.url.startswith(("file:", "http://127.0.0.1:")):
            route.continue_()
        else:
            faults.append(route.request.url)
            route.abort()

    context = browser.new_context(viewport={"width": 1440, "height": 900})
    context.route("**/*", guard)
    page = context.new_page()
    page.set_default_timeout(180_000)
    page.on("pageerror", lambda error: faults.append(str(error)))
    page.on("console", lambda message: message.type == "error" and faults.append(message.text))
    yield page
    context.close()
    assert not faults
