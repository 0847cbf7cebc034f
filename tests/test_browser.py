"""The page and the lesson in headless Chromium, served on loopback."""

import functools
import os
import shutil
import socket
import subprocess
import sys
import threading
import time
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer

import pytest
from playwright.sync_api import expect, sync_playwright

from qsd_sdp import Ensemble, solve
from tests.cases import ODD_LABEL, ROOT, at

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
pytestmark = pytest.mark.skipif(not CHROMIUM, reason="needs Chromium (Debian's chromium)")
expect.set_options(timeout=60_000)


@pytest.fixture
def browser():
    """A page, and the addresses it asked for.

    Whatever is not on loopback is blocked, and fails the test.
    """
    asked = []

    def route(route):
        asked.append(route.request.url)
        route.continue_() if route.request.url.startswith("http://127.0.0.1:") else route.abort()

    with sync_playwright() as playwright:
        quiet = [
            "--disable-background-networking",
            "--disable-component-update",
            "--disable-sync",
            "--disable-quic",
        ]
        page = playwright.chromium.launch(executable_path=CHROMIUM, args=quiet).new_page()
        page.route("**/*", route)
        yield page, asked
    assert all(url.startswith("http://127.0.0.1:") for url in asked)


def test_the_page_is_self_contained(browser, qsd, tmp_path):
    Ensemble.from_bloch([at(0), at(90)], labels=[ODD_LABEL, "<script>"]).save(tmp_path / "e.json")
    assert qsd("explain", tmp_path / "e.json", "-o", tmp_path / "page.html").exit_code == 0
    handler = functools.partial(SimpleHTTPRequestHandler, directory=tmp_path)
    (page, asked), complaints = browser, []
    # A blocked load shows up here.
    page.on("console", lambda message: complaints.append(message.text))
    with ThreadingHTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        page.goto(address := f"http://127.0.0.1:{server.server_port}/page.html")
        server.shutdown()
    assert (asked, complaints) == ([address], [])
    assert ODD_LABEL in page.inner_text("body")
    assert "P_guess = 0.8535533906" in page.inner_text("body")
    assert page.locator("b, script").count() == 0
    assert page.evaluate("[...document.images].map(image => image.naturalWidth > 0)") == [True] * 4


@pytest.fixture
def lesson():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    command = [sys.executable, "-m", "marimo", "run", ROOT / "examples" / "lesson.py", "--headless"]
    environment = os.environ | {"MARIMO_SERVER_SKIP_UPDATE_CHECK": "1"}
    with subprocess.Popen(
        [*command, "--host", "127.0.0.1", "--port", str(port)], env=environment
    ) as server:
        try:
            for _ in range(600):
                with socket.socket() as probe:
                    if probe.connect_ex(("127.0.0.1", port)) == 0:
                        break
                time.sleep(0.1)
            yield f"http://127.0.0.1:{port}"
        finally:
            server.kill()


def test_the_lesson_responds(browser, lesson):
    page, _ = browser
    page.goto(lesson)
    expect(page.get_by_text("P_guess = 0.666667")).to_be_visible()
    expect(page.get_by_text("Feasible: no measurement beats 1.000")).to_be_visible()
    sliders = page.get_by_role("slider")

    sliders.nth(1).press("Home")  # B joins A, 120 degrees from C.
    expect(page.get_by_text(f"P_guess = {(1 + 3**0.5 / 2) / 3:.6f}")).to_be_visible()
    sliders.nth(8).press("End")  # C's weight doubles.
    truth = solve(
        Ensemble.from_bloch([at(0), at(0), at(240)], [0.25, 0.25, 0.5]), "analytic"
    ).p_guess
    expect(page.get_by_text(f"P_guess = {truth:.6f}")).to_be_visible()

    sliders.nth(9).press("Home")  # The student's sigma shrinks to a point.
    expect(page.get_by_text("the constraint for state C breaks")).to_be_visible()
    page.get_by_role("textbox").fill("0.854")
    page.get_by_role("textbox").press("Enter")
    expect(page.get_by_text("Correct. This is Helstrom's bound.")).to_be_visible()
    expect(page.get_by_text("Make one state likely")).to_be_hidden()
    expect(page.get_by_text("Show a hint").first).to_be_visible()
