"""The manual builds as a site that is typeset, can be searched, and needs no other host."""

import re
import subprocess
import sys
from urllib.parse import urlsplit

import pytest

import qsd_geometric
import qsd_sdp
from qsd_sdp.teaching import plots
from tests.browser.pages import SCREENS, opened
from tests.cases import ROOT

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    folder = tmp_path_factory.mktemp("site")
    command = [sys.executable, "-m", "sphinx", "-q", "-W", "-c", "docs/site", ".", folder]
    built = subprocess.run(command, cwd=ROOT, capture_output=True, encoding="utf-8")
    assert built.returncode == 0, built.stderr
    return folder


def test_it_shows_every_public_name_and_nothing_internal(site):
    page = (site / "docs/site/docstrings.html").read_text(encoding="utf-8")
    shown = set(re.findall(r'id="(?:module-)?([\w.]+)"', page))
    modules = (qsd_sdp, qsd_sdp.ensembles, qsd_sdp.tasks, plots, qsd_geometric)
    public = {f"{module.__name__}.{name}" for module in modules for name in module.__all__}
    assert public - shown == set()
    assert "Internal" not in page


@pytest.mark.parametrize("screen", SCREENS)
def test_it_is_typeset_and_fits_the_screen(site, chromium, screen):
    with opened(chromium, site / "index.html", screen) as page:
        assert page.locator("article math[display=block]").count() == 2
        for markdown in (ROOT / "docs").glob("*.md"):
            page.goto((site / "docs" / f"{markdown.stem}.html").as_uri())
            width = page.evaluate("document.documentElement.scrollWidth")
            assert width <= page.viewport_size["width"], markdown.name
            page.evaluate("document.querySelectorAll('code').forEach(code => code.remove())")
            prose = "".join(page.locator("article p").all_inner_texts())
            assert "$" not in prose, markdown.name


def test_a_command_in_prose_keeps_its_hyphens(site):
    page = (site / "docs/figures/README.html").read_text(encoding="utf-8")
    assert "python -m benchmarks --seconds" in page


def test_it_leads_to_the_lesson(site, chromium):
    with opened(chromium, site / "index.html") as page:
        page.locator(".sidebar-tree").get_by_role("link", name="The lesson").click()
        page.wait_for_selector("#states svg")
        assert page.title() == "Duality, by hand"


def test_it_can_be_searched(site, chromium):
    """The results' excerpts are fetched, which needs a host. Its files come from the disk."""
    with chromium.new_context(offline=True) as context:
        context.route("**/*", lambda r: r.fulfill(path=site / urlsplit(r.request.url).path[1:]))
        page = context.new_page()
        page.goto("http://localhost/search.html?q=thermal")
        page.wait_for_selector("#search-results li p.context")
        assert "error curve" in page.locator("#search-results").inner_text().lower()
