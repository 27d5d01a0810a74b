"""Real Chromium, for every test that needs a page."""

import shutil

import pytest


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
