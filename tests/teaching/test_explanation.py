"""The explanation's numbers."""

import re
import sys

import numpy as np
import pytest

from qsd_sdp import Ensemble, ensembles, explain, solve
from qsd_sdp.teaching.content import Maths, Paragraph
from qsd_sdp.teaching.exact import exact_numbers
from qsd_sdp.teaching.sections import sections
from qsd_sdp.teaching.study import study_of
from tests.cases import CASES, ODD_LABEL, at

ODD = Ensemble.from_bloch([[0, 0, 1], [1, 0, 0], [1, 0, 0]], labels=[ODD_LABEL, "B", "B again"])


@pytest.mark.parametrize("name", CASES)
def test_the_ladder_climbs_through_p_guess(name):
    ensemble, truth, _ = CASES[name]
    result = explain(ensemble)
    primal, dual = (
        [rung.value for rung in result.ladder if rung.side == side] for side in ("primal", "dual")
    )
    assert max(primal) == pytest.approx(truth, rel=1e-9) == min(dual)
    assert primal[0] == ensemble.priors.max()
    assert ("For qubits, the dual is a ball" in repr(result)) == (ensemble.dim == 2)


def test_the_steps_are_the_solvers_own():
    text = repr(explain(CASES["obtuse"].ensemble))
    assert text.count("fails: ") == 4
    helstrom = 1 / 3 + np.linalg.norm(at(45) - at(90, 0.7)) / 6
    assert f"0, 1    {helstrom:.6f}  fails: its interior ball misses 2" in text
    assert "Case 2 decides, with 0, 2" in text


@pytest.mark.parametrize(
    "ensemble",
    [ensembles.random_mixed(5000, 2), ensembles.equatorial(12), ensembles.random_mixed(40, 6)],
)
def test_long_ensembles_are_summarised(ensemble):
    text = repr(explain(ensemble))
    assert len(text.splitlines()) < 190
    assert ensemble.dim > 2 or f"t = {solve(ensemble).p_guess:.10g} is P_guess" in " ".join(
        text.split()
    )


def test_labels_stay_text_in_a_notebook():
    for result in (explain(ODD), solve(ODD), solve(ODD).verification):
        assert "<b>" not in result._repr_html_()
        assert "&lt;b&gt;" in result._repr_html_()


@pytest.mark.parametrize(
    "name", ["right-angled", "just-guess", "double-trine", "equiangular-4-in-64"]
)
def test_the_plain_text_has_no_latex(name):
    assert not re.search(r"[$\\{}]", repr(explain(CASES[name].ensemble)))


def latex_of(ensemble):
    """The explanation's formulas, with the exact numbers that a page gets."""
    study = study_of(ensemble)
    found = {}
    for section in sections(study, exact_numbers(study)):
        for item in section.items:
            if isinstance(item, list):
                found |= {(each.symbol, each.name and each.name.label): each.latex for each in item}
            elif isinstance(item, Paragraph) and isinstance(item.phrase, tuple):
                found |= {p.text.split()[0]: p.latex for p in item.phrase if isinstance(p, Maths)}
    return {
        key: re.sub(r"\s|\\,|\\(begin|end)\{pmatrix\}", "", text) for key, text in found.items()
    }


def test_exact_input_gets_exact_numbers():
    latex = latex_of(ensembles.mirror_symmetric("3/10", "pi/3"))
    assert latex["P_guess"] == r"P_\mathrm{guess}=\frac{44}{65}\approx0.6769230769"
    assert latex[r"\sigma", None] == r"=\dfrac{2}{5}&0\\0&\dfrac{18}{65}"
    assert latex["E", "C"] == r"=\dfrac{142}{169}&0\\0&0"
    assert latex[r"\rho", "B"].startswith(r"=\dfrac{3}{40}&-\dfrac{3\sqrt{3}}{40}")


def test_exact_decimals_stay_decimals_in_every_form_of_state():
    ket, matrix = ["0.6", "0.8i"], [["0.36", "-0.48i"], ["0.48i", "0.64"]]
    for ensemble in (
        Ensemble([ket, [1, 0]]),
        Ensemble([matrix, [[1, 0], [0, 0]]]),
        Ensemble.from_bloch([[0, "0.96", "-0.28"], [0, 0, 1]]),
    ):
        latex = latex_of(ensemble)
        assert latex[r"\rho", "0"] == r"=0.18&-0.24i\\0.24i&0.32"
        assert latex["P_guess"] == r"P_\mathrm{guess}=0.9"


def test_rounded_input_is_shown_as_rounded():
    latex = latex_of(Ensemble([[0.6, 0.8j], [1, 0]]))
    assert latex[r"\rho", "0"] == r"\approx0.1800&-0.2400i\\0.2400i&0.3200"
    assert latex["P_guess"] == r"P_\mathrm{guess}\approx0.9"


def test_above_qubits_too():
    latex = latex_of(ensembles.double_trine())
    assert r"=\frac{\sqrt{2}}{3}+\frac{1}{2}" in latex["P_guess"]
    assert [latex["E", name][0] for name in ("AA", "BB", "CC")] == ["="] * 3


def test_an_exact_matrix_in_another_basis_is_not_shown():
    exact = exact_numbers(study_of(ensembles.trine().copies(2)))
    assert str(exact.p_guess) == "sqrt(2)/3 + 1/2"
    assert (exact.states, exact.sigma, exact.povm) == (None, None, None)


def test_without_the_extras_a_page_is_still_written(monkeypatch, tmp_path):
    for module in ("sympy", "matplotlib", "ziamath"):
        monkeypatch.setitem(sys.modules, module, None)
    explain(ensembles.trine()).save(tmp_path / "page.html")
    page = (tmp_path / "page.html").read_text(encoding="utf-8")
    assert "With the proof extra" in page
    assert (page.count("<figure>"), page.count("@font-face")) == (3, 0)


def test_a_label_that_cannot_be_typeset_is_refused(qsd, tmp_path):
    ODD.save(tmp_path / "e.json")
    result = qsd("explain", tmp_path / "e.json", "--typeset", "-o", tmp_path / "page.html")
    assert (result.exit_code, (tmp_path / "page.html").exists()) == (2, False)
    assert "cannot be typeset" in result.stderr
