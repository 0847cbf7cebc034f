"""The explanation's numbers."""

import numpy as np
import pytest

from qsd_sdp import Ensemble, ensembles, explain, solve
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
