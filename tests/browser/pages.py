"""Pages in headless Chromium: opened from a file, with the network refused."""

import shutil
from contextlib import contextmanager

import pytest
from playwright.sync_api import sync_playwright

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
QUIET = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--disable-quic",
]
SCREENS = {
    "desktop": {"viewport": {"width": 1200, "height": 800}},
    "phone": {"viewport": {"width": 360, "height": 700}, "is_mobile": True, "has_touch": True},
}


@contextmanager
def launched():
    if not CHROMIUM:
        pytest.skip("needs Chromium (Debian's chromium)")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=CHROMIUM, args=QUIET)


@contextmanager
def opened(chromium, path, screen="desktop"):
    """A request for anything but a file, an error and a console message all fail the test."""
    complaints = []

    def refuse(route):
        complaints.append(route.request.url)
        route.abort()

    with chromium.new_context(offline=True, **SCREENS[screen]) as context:
        page = context.new_page()
        page.set_default_timeout(20_000)
        page.route(lambda url: not url.startswith("file:"), refuse)
        page.on("console", lambda message: complaints.append(message.text))
        page.on("pageerror", lambda error: complaints.append(error.stack))
        page.goto(path.as_uri())
        yield page
        width = SCREENS[screen]["viewport"]["width"]
        assert page.evaluate("document.documentElement.scrollWidth") <= width
    assert complaints == []


def middle(locator):
    box = locator.bounding_box()
    return complex(box["x"] + box["width"] / 2, box["y"] + box["height"] / 2)


def bring_into_view(locator):
    locator.evaluate("node => node.scrollIntoView({block: 'center'})")


def drag(page, start, end):
    """With a finger on a phone, and otherwise the mouse. A place is x + iy, in pixels."""
    path = [start + share * (end - start) for share in (0, 0.5, 1)]
    if page.evaluate("navigator.maxTouchPoints"):
        session = page.context.new_cdp_session(page)
        for kind, place in zip(("touchStart", "touchMove", "touchMove"), path, strict=True):
            points = [{"x": place.real, "y": place.imag}]
            session.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": points})
        session.send("Input.dispatchTouchEvent", {"type": "touchEnd", "touchPoints": []})
        page.evaluate("new Promise(requestAnimationFrame)")
        return
    page.mouse.move(start.real, start.imag)
    page.mouse.down()
    page.mouse.move(end.real, end.imag, steps=2)
    page.mouse.up()
