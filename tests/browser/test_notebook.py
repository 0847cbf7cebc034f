"""The marimo notebook in headless Chromium, served on loopback."""

import os
import socket
import subprocess
import sys
import time

import pytest
from playwright.sync_api import expect

from qsd_sdp import Ensemble, solve
from tests.cases import ROOT, at

pytestmark = pytest.mark.slow

expect.set_options(timeout=60_000)


@pytest.fixture
def page(chromium):
    """Whatever is not on loopback is blocked, and fails the test."""
    asked = []

    def route(route):
        asked.append(route.request.url)
        route.continue_() if route.request.url.startswith("http://127.0.0.1:") else route.abort()

    page = chromium.new_page()
    page.route("**/*", route)
    yield page
    assert all(url.startswith("http://127.0.0.1:") for url in asked)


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


def test_the_lesson_responds(page, lesson):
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
