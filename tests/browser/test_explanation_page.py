"""An explanation in Chromium: as a page, and as a notebook shows it."""

import pytest

from qsd_sdp import Ensemble, ensembles, explain
from tests.browser.pages import SCREENS, bring_into_view, drag, middle, opened
from tests.cases import ODD_LABEL

pytestmark = pytest.mark.slow

LABELS = [ODD_LABEL, "</script><script>alert(1)", '"></template></iframe>&lt;', "@{$x$}"]
FOUR = Ensemble(ensembles.tetrahedron().states, [0.22, 0.24, 0.26, 0.28], labels=LABELS)


@pytest.fixture(scope="module")
def explanation():
    return explain(FOUR)


def assert_turns(page, picture):
    bring_into_view(picture)
    mark = picture.locator(".center-0 path")
    places = [mark.get_attribute("transform")]
    drag(page, middle(picture), middle(picture) + 50)
    places.append(mark.get_attribute("transform"))
    picture.press("ArrowUp")
    assert len({*places, mark.get_attribute("transform")}) == 3


@pytest.mark.parametrize("screen", SCREENS)
def test_the_page(chromium, explanation, tmp_path, screen):
    explanation.save(tmp_path / "page.html")
    with opened(chromium, tmp_path / "page.html", screen) as page:
        assert page.locator("mtable").count() == 2 + 4 + 4 + 1  # Programs, states, effects, sigma.
        assert page.locator("math", has_text="0.5083701716").count() > 0
        assert page.evaluate("document.fonts.ready.then(all => [...all][0].status)") == "loaded"
        assert page.evaluate("[...document.images].map(image => image.naturalWidth > 0)") == [True]

        assert (page.locator("b").count(), page.locator("script").count()) == (0, 1)
        assert page.locator("mtext .name").all_inner_texts() == 2 * LABELS
        dual = page.locator("section", has_text="The dual: cover every state")
        assert dual.locator(".label").all_inner_texts() == LABELS

        text, figure = (dual.locator(part).first.bounding_box() for part in ("p", "figure"))
        is_beside = figure["x"] >= text["x"] + text["width"]
        assert is_beside == (screen == "desktop")
        assert page.locator(".turnable").count() == 3
        assert_turns(page, dual.locator(".picture"))


def test_in_a_notebook(chromium, explanation, tmp_path):
    host = (
        '<!DOCTYPE html><meta charset="utf-8"><link rel="icon" href="data:,"><div id="cell"></div>'
    )
    (tmp_path / "notebook.html").write_text(host, encoding="utf-8")
    with opened(chromium, tmp_path / "notebook.html") as page:
        # Set like this, a script of the output itself would not run.
        page.evaluate("markup => { cell.innerHTML = markup; }", explanation._repr_html_())
        assert page.locator("b, script").count() == 0
        assert page.locator("mtext .name").all_inner_texts() == 2 * LABELS
        picture = page.frame_locator("iframe >> nth=1").locator(".turnable")
        assert_turns(page, picture)
        assert picture.locator(".label").all_inner_texts() == LABELS


def test_typeset_labels_are_maths_and_still_no_markup(chromium, tmp_path):
    labels = [r"$|\psi_1\rangle$", r"<b>$\text{<b>} <i>$ \$5"]
    explain(Ensemble([[1, 0], [0.6, 0.8]], labels=labels), typeset=True).save(tmp_path / "p.html")
    with opened(chromium, tmp_path / "p.html") as page:
        first, second = page.locator(".picture").last.locator(".label").all()
        assert first.locator("msub").text_content() == "ψ1"
        assert second.text_content() == "<b><b><i> $5"
        assert page.locator("b, i").count() == 0
