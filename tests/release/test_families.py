"""Families, and the formulas that are checked against them or derived from them."""

import math

import pytest
import sympy

import qsd_sdp
from qsd_sdp import Ensemble, Family, ensembles

from .support import EXAMPLES, assert_prints_and_is_frozen


def test_a_family_from_each_constructor():
    priors = ["p", "1 - p"]
    options = {"domain": {"p": (0, 1), "a": (0, "pi/2")}, "labels": ["A", "B"]}
    for family in [
        Family([[2, 0], ["cos(a)", "sin(a)"]], priors, normalize=True, **options),
        Family.from_bloch([[0, 0, 1], ["sin(2a)", 0, "cos(2a)"]], priors, **options),
        Family.from_gram([[1, "cos(a)"], ["cos(a)", 1]], priors, **options),
    ]:
        assert dict(family.domain) == options["domain"]
        member = family(p=0.25, a="pi/3")
        assert isinstance(member, Ensemble)
        assert (member.labels, member.priors.tolist()) == (("A", "B"), [0.25, 0.75])
        assert (member.states[0] @ member.states[1]).trace() == pytest.approx(0.25)


@pytest.mark.parametrize("values", [(0.45, 0.5), 0.5, {0.45, 0.5}, [0.45, 0.475, 0.5]])
def test_the_domain_of_a_check_replaces_part_of_the_familys(values):
    family = Family.load(EXAMPLES / "mirror.json")
    domain = {"p": values, "a": (0.2, 1.3)}
    assert qsd_sdp.check_formula(family, "p*(1 + sin(2a))", domain, samples=3).ok


def test_an_empty_domain_means_the_familys_own():
    family = Family.from_bloch([[0, 0, "v"], [0, 0, "-v"]], domain={"v": (0, 1)})
    result = qsd_sdp.check_formula(family, "cases(1, v > 2, max(0, 1 + v)/2)", {}, samples=3)
    assert (result.ok, result.counterexample) == (True, None)


def test_a_formula_for_the_error():
    def binary(photons):
        return ensembles.phase_shift_keying(2, photons)

    def check(formula):
        return qsd_sdp.check_formula(binary, formula, {"photons": {20}}, quantity="p_error")

    assert check(lambda photons: math.exp(-4 * photons) / 4).ok
    assert not check("exp(-4*photons)/2").ok


def test_a_derivation():
    family = Family.from_bloch([[0, 0, "v"], ["v", 0, 0]], domain={"v": (0, 1)}, labels=["A", "B"])
    result = qsd_sdp.derive(family, samples=5, seed=1, time_limit=600)
    assert isinstance(result, qsd_sdp.Derivation)
    assert (result.complete, result.timed_out, result.uncovered) == (True, False, 0)
    assert result.points > 0
    assert isinstance(result.latex, str)
    piece = result.pieces[0]
    assert list(piece.guessed) == ["A", "B"]
    (v,) = piece.value.free_symbols
    assert v.name == "v"
    assert piece.condition.subs(v, sympy.Rational(1, 2))
    for formula in (piece.value, result.formula):
        assert float(formula.subs(v, sympy.Rational(1, 2))) == pytest.approx(0.5 + math.sqrt(2) / 8)
    assert_prints_and_is_frozen(result, "pieces")
