import os
import shutil

import pytest
from playwright.sync_api import expect, sync_playwright

from tests.service.serving import DEADLINE, GIRDER, serve

QUIET = (
    "--disable-gpu --disable-quic --no-first-run --disable-background-networking "
    "--disable-component-update --disable-sync"
)


@pytest.fixture(scope="package")
def server(tmp_path_factory):
    with serve(tmp_path_factory.mktemp("service") / "root") as server:
        yield server


@pytest.fixture(scope="package")
def girder(server):
    """The address of a finished run."""
    return f"/api/runs/{server.finish(server.submit(GIRDER))}"


@pytest.fixture(scope="package")
def rule(server):
    return f"/api/runs/{server.finish(server.post('/api/runs', json={'name': 'abs-rule'}))}"


@pytest.fixture(scope="module")
def browser():
    path = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
    if path is None:
        (pytest.fail if os.environ.get("CI") else pytest.skip)("Chromium is not on PATH")
    expect.set_options(timeout=1000 * DEADLINE)
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=path, args=QUIET.split())
        yield browser
        browser.close()


@pytest.fixture
def page(browser):
    """Fails the test if a script throws, or if the page asks any other host for anything."""
    page, faults = browser.new_page(), []
    page.set_default_timeout(1000 * DEADLINE)
    page.on("pageerror", lambda error: faults.append(error))
    page.on("request", lambda sent: "//127.0.0.1:" in sent.url or faults.append(sent.url))
    yield page
    page.close()
    assert not faults
