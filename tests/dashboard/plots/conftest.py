"""Fits to draw."""

import pytest

from sfh_lib.pipeline.pipeline import Pipeline
from sfh_lib.settings.run import RunConfig


@pytest.fixture(scope="session")
def crater(shared):
    """Real stars, with a mask, a background, and a name that would be markup or TeX if it were let."""
    changes = {
        "name": "Crater </title><img src=x> $$\\x$$ {y}",
        "hess.exclude": [[[0.0, 18.5], [0.4, 18.5], [0.4, 20.0], [0.0, 20.0]]],
        "metallicity.model": "linear",
        "uncertainty.method": "hessian",
    }
    return Pipeline().run(RunConfig.load(shared / "cases/crater.toml").updated(changes))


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
