"""Pages in a real browser. CI sets REQUIRE_CHROMIUM, so that a missing one fails there."""

import os
import shutil

import pytest

from mcvalidate.reports import files
from results import index
from tests.reports.samples import hostile, saved, saved_subjects

CHROMIUM = next(filter(None, map(shutil.which, ["chromium", "chromium-browser", "google-chrome"])), None)
FLAGS = ["--disable-gpu", "--disable-quic", "--disable-background-networking", "--disable-component-update"]
PAGES = {
    **{name: [name] for name in ("generator", "passing-generator", "sampler", "estimator", "nist")},
    **{name: [name] for name in ("with-targets", "with-theory")},
    "several": ["theorem", "quadrature", "file"],
}

pytestmark = pytest.mark.skipif(
    not CHROMIUM and not os.environ.get("REQUIRE_CHROMIUM"), reason="needs Chromium on the PATH"
)


@pytest.fixture(scope="module")
def browser():
    from playwright.sync_api import sync_playwright

    assert CHROMIUM, "Chromium is not on the PATH"
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=CHROMIUM, args=FLAGS)


def visit(browser, path):
    """Returns the page, and all that it complained of or asked for. It is offline, so nothing is sent."""
    page, events = browser.new_page(offline=True), []
    page.on("console", lambda message: events.append(message.text))
    page.on("pageerror", lambda error: events.append(str(error)))
    page.on("dialog", lambda dialog: (events.append(dialog.message), dialog.dismiss()))
    page.on("request", lambda request: request.url == path.as_uri() or events.append(request.url))
    page.goto(path.as_uri())
    return page, events


@pytest.mark.slow
@pytest.mark.parametrize("name", [*PAGES, "hostile", "index"])
def test_a_page_is_silent_whole_and_fits_a_phone(browser, name, tmp_path):
    path = tmp_path / "page.html"
    if name == "index":
        path.write_text(index.as_html(saved_subjects()), encoding="utf-8")
    else:
        files.save([hostile()] if name == "hostile" else list(map(saved, PAGES[name])), path)
    page, events = visit(browser, path)
    widths = page.evaluate("[...document.images].map(image => image.naturalWidth)")
    assert all(widths) and (widths or name == "index")
    for width in (1280, 360):
        page.set_viewport_size({"width": width, "height": 800})
        assert page.evaluate("document.documentElement.scrollWidth") <= width
    assert page.locator("h1").is_visible() and page.locator("script").count() == 0
    assert events == []
    page.close()


def test_a_request_would_be_noticed(browser, tmp_path):
    path = tmp_path / "page.html"
    path.write_text('<img src="missing.png"><script>console.error("oh")</script>')
    _, events = visit(browser, path)
    assert "oh" in events and (tmp_path / "missing.png").as_uri() in events
