"""Numbers and formulas are one language, of which the proofs take a subset."""

import math
from fractions import Fraction

import numpy as np
import pytest
import sympy
from hypothesis import assume, example, given, settings
from hypothesis import strategies as st

from qsd_sdp import Ensemble, Family, InputError, Notice, prove
from qsd_sdp.core.multiprecision import precision
from qsd_sdp.expressions import canonical, evaluate, intervals, read_number
from qsd_sdp.expressions.formulas import Formula
from qsd_sdp.expressions.precise import Precise
from qsd_sdp.proof import checker
from qsd_sdp.proof.symbolic import in_sympy


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("0.5im", 0.5j),
        ("(Sqrt[3] I)/2", 0.5j * 3**0.5),
        ("Cos[Pi/3] Sin[Pi/6]", 0.25),
        ("cosh(1)", math.cosh(1)),
        ("ln(2) + arctan(1)", math.log(2) + math.pi / 4),
        ("2^pi", 2**math.pi),
        ("e", math.e),
    ],
)
def test_a_number_is_a_formula_without_parameters(text, value):
    assert evaluate(text) == pytest.approx(value, rel=1e-15)
    assert Formula.read(text, ["p"])({"p": 0}) == pytest.approx(value, rel=1e-15)


@pytest.mark.parametrize(
    ("text", "spelled"),
    [("(Sqrt[3] I)/2", "(sqrt(3)*i)/2"), ("007.50E-1j", "7.50E-1*i"), ("2^(-1/3)", "2**(-1/3)")],
)
def test_a_provable_number_keeps_the_spelling_that_saved_files_have(text, spelled):
    assert canonical(text) == spelled


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("max(1/3, 1/4)", "1/3"),
        ("min(1/3, 1/3 - 1e-100)", Fraction(1, 3) - Fraction(1, 10**100)),
        ("abs(-1/2)", "1/2"),
        ("cases(log(2), 1 > 2, 1/7, 0 < 1/3 <= 1/3, 1/0)", "1/7"),
        ("1/5 if 1 > 2 or 2 > 1 else 0", "1/5"),
        ("(1/3)^(1+1)", "1/9"),
        ("cosh(0)/3 + log(1)", "1/3"),
    ],
)
def test_what_rational_arithmetic_decides_stays_exact(text, value):
    assert evaluate(canonical(text)) == Fraction(value)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("0.707(2)", "operator is missing"),
        ("1.5e", "operator is missing"),
        ("1/-2i", "unclear"),
        ("true", "condition"),
        ("1 < pi", "condition"),
        ("cases(1, 1 > 2)", "none of its cases"),
        ("cases(1, 1 < 2, sqrt)", "not well formed"),
        ("log(0)", "undefined"),
        ("cosh(1e6)", "too large"),
        ("pi^pi^pi^pi^pi", "too large"),
        ("(abs(9)^(900+99))^999", "exponent is beyond|too many digits"),
        ("log(2)" + "+1" * 150, "nested"),
        ("1 if 0 else " * 300 + "1", "nested"),
    ],
    ids=lambda value: value[:20],
)
def test_refusals(text, cause):
    with pytest.raises(InputError, match=cause):
        evaluate(text)


def test_canonical_text_is_never_outside_the_provable_subset():
    with pytest.raises(InputError, match="as an exact number"):
        canonical("log(2)")


def grow(children):
    forms = ["({})+({})", "({})*({})", "({})/({})", "({})**({})", "max({},{})", "-({})", "abs({})"]
    forms += ["sqrt({})", "cos({})", "cosh({})", "conjugate({})", "cases({},({})<1,2)"]
    return st.builds(str.format, st.sampled_from(forms), children, children)


@settings(max_examples=150)
@example("0**(1/3)")
@given(st.recursive(st.sampled_from(["0", "2", "1/3", "0.70", "pi", "i", "e"]), grow, max_leaves=4))
def test_every_arithmetic_and_the_checker_agree_on_canonical_text(text):
    try:
        exact = canonical(text)
        disc = checker.number(exact, 200)
    except InputError:
        assume(False)
    expected = pytest.approx(Formula.read(text, ())({}), rel=1e-9, abs=1e-9)
    entries = np.array([exact], dtype=object)
    assert read_number(exact).canonical == exact
    assert complex(disc.re / 2**200, disc.im / 2**200) == expected
    assert complex(evaluate(text)) == expected
    assert complex(Precise(entries).values(entries)[0]) == expected
    assert complex(in_sympy(Formula.read(exact, ()), {})) == expected
    with precision(200):
        assert complex(intervals.enclosure(exact)) == expected


def antipodal(length):
    """Two opposite Bloch vectors of length v, for which P_guess = (1 + v)/2."""
    return [[0, 0, length], [0, 0, f"-({length})"]]


@pytest.mark.parametrize(
    ("entry", "a", "length"),
    [("cosh(a)/2", 1, math.cosh(1) / 2), ("log(a)", 2, math.log(2)), ("tanh(a)", 100, 1)],
)
@pytest.mark.parametrize("through_a_family", [False, True])
def test_an_unprovable_entry_is_rounded_openly(entry, a, length, through_a_family, tmp_path):
    with pytest.warns(Notice, match="nearest double"):
        if through_a_family:
            ensemble = Family.from_bloch(antipodal(entry), domain={"a": (0, 100)})(a=a)
        else:
            ensemble = Ensemble.from_bloch(antipodal(entry.replace("(a)", f"({a})")))
    ensemble.save(tmp_path / "ensemble.json")
    proof = prove(Ensemble.load(tmp_path / "ensemble.json"))
    proof.save(tmp_path / "proof.json")
    checker.recheck(checker.read((tmp_path / "proof.json").read_bytes()))
    assert 0 < proof.input_radius < 1e-13
    assert float(proof.lower) == pytest.approx((1 + length) / 2, abs=1e-15)
    assert proof.judge("1") != "proved"


def test_a_family_keeps_a_decidable_entry_exact_and_rounds_doubles_quietly():
    family = Family.from_bloch(antipodal("cases(abs(a - 1), a <= 1/3, log(a))"), domain={"a": 1})
    proof = prove(family(a="1/3"))
    assert (proof.exact, proof.input_radius) == (sympy.Rational(5, 6), 0)
    assert prove(family(a=1.1)).input_radius > 0
