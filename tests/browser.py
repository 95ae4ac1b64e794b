import os
import shutil

import pytest

from mobb import plotting


@pytest.fixture(scope="module")
def page():
    browser_path = os.environ.get("MOBB_CHROMIUM") or shutil.which("chromium")
    if browser_path is None:
        pytest.skip("Chromium is not installed")
    with pytest.importorskip("playwright.sync_api").sync_playwright() as playwright:
        browser = playwright.chromium.launch(
            executable_path=browser_path, args=["--enable-unsafe-swiftshader"]
        )
        page = browser.new_context(offline=True, viewport={"width": 1400, "height": 820}).new_page()
        page.set_default_timeout(90_000)
        page.faults = []
        page.on("pageerror", lambda error: page.faults.append(error))
        page.on(
            "request",
            lambda request: (
                request.url.startswith(("file:", "data:", "blob:")) or page.faults.append(request.url)
            ),
        )
        yield page
        browser.close()


def show(page, front, folder, title="Pareto front"):
    plotting.save_page(front, folder / "front.html", title)
    page.goto((folder / "front.html").as_uri())
    page.wait_for_selector("body[data-ready]")
