import shutil

import pytest
from playwright.sync_api import sync_playwright


@pytest.fixture
def browser_page():
    if not (chromium := shutil.which("chromium") or shutil.which("chromium-browser")):
        pytest.skip("Chromium is not installed")
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium)
        page, complaints = browser.new_page(viewport={"width": 1280, "height": 800}), []
        page.on("pageerror", complaints.append)
        yield page
        browser.close()
    assert complaints == []
