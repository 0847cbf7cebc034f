"""Numbers and formulas are one language, of which the proofs take a subset."""

import math
import sys
from fractions import Fraction

import numpy as np
import pytest
import sympy
from hypothesis import assume, example, given, settings
from hypothesis import strategies as st

from qsd_sdp import Ensemble, Family, InputError, Notice, ensembles, prove, solve
from qsd_sdp.core.multiprecision import precision
from qsd_sdp.core.tolerances import EPS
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
        ("cases(1, 2*pi/8 < pi/4, 1/3, cos(pi/3) >= 1/2, 0)", "1/3"),
        ("cases(1, pi + exp(-30000) <= pi + 1e-999 - 1e-998, 1/3)", "1/3"),
        ("cases(1/3, log(2) < 1, 0)", "1/3"),
        ("1 - 2*25%", "1/2"),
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
        ("1e8*sqrt(-1e-16*pi)", "root needs"),
        ("1 + sqrt(cos(pi/2) - 1e-200)", "root needs"),
        ("tan(pi/2)", "cannot be told from zero"),
        ("1 + 0*tan(pi/2)", "cannot be told from zero"),
        ("1/sin(pi)", "cannot be told from zero"),
        ("cos(1e27*(sqrt(1+1e-20)-1))", "argument of cos"),
        ("cases(1, pi + exp(-30000) <= pi, 0)", "cannot be decided"),
        ("100/3%", "unclear"),
        ("5%2", "not well formed"),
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


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("sqrt(cos(pi/2))", 0),
        ("sqrt(100*cos(3*pi/2))", 0),
        ("exp(2000*cos(pi/2)**2)", 1),
        ("1e8*(sqrt(1+1e-8)-1)", 1 / (1 + math.sqrt(1 + 1e-8))),
        ("1/(sqrt(1+1e-20)-1)", 2e20),
        ("sin(pi+1e-20)", -1e-20),
        ("exp(i*1e-20*pi)-1", 1e-20j * math.pi),
        ("exp(-800)*1e300*1e47", float(sympy.exp(-800).evalf(30) * 10**347)),
        ("(1e-400)**(1/4)", 1e-100),
    ],
)
def test_a_double_is_right_although_digits_cancel(text, value):
    assert evaluate(text) == pytest.approx(value, rel=4 * EPS, abs=0)


def cancelling(children):
    forms = ["({})+({})", "({})-({})", "({})*({})", "({})/({})", "({})**7", "({})**(-2/3)"]
    forms += ["sqrt({})", "cos({})", "sin({})", "tan({})", "exp({})"]
    return st.builds(str.format, st.sampled_from(forms), children, children)


@settings(max_examples=150)
@given(st.recursive(st.sampled_from(["1", "1e-9", "99.9", "pi", "i"]), cancelling, max_leaves=5))
def test_every_double_is_right_to_a_few_roundings(text):
    try:
        value = complex(evaluate(text))
    except InputError:
        assume(False)
    with precision(8000):
        truth = complex(intervals.enclosure(text))
    assert value == pytest.approx(truth, rel=9 * EPS, abs=1e-300)


def test_ordinary_numbers_keep_their_doubles(tmp_path):
    assert evaluate("sqrt(3)/2") == math.sqrt(3) / 2
    assert evaluate("cos(2*pi/3)") == math.cos(2 * math.pi / 3)
    equator = ensembles.equatorial(100)
    equator.save(tmp_path / "equator.json")
    assert np.array_equal(Ensemble.load(tmp_path / "equator.json").states, equator.states)


def test_the_interval_holds_the_value_of_exact_input():
    family = Family.from_bloch([[0, 0, "b*sqrt(cos(a))"], [0, 0, 0]], domain={"a": 0, "b": 1})
    direct = Ensemble.from_bloch([[0, 0, "sqrt(cos(pi/2))"], [0, 0, 0]])
    for ensemble in (direct, family(a="pi/2"), family(a="pi/2", b=0.3)):
        solution = solve(ensemble)
        assert solution.lower <= 0.5 <= solution.upper


def test_a_power_of_e_is_exact(qsd, write):
    ket = '["1/sqrt(2)", "e^(i*a)/sqrt(2)"]'
    path = write(
        "f.json", f'{{"domain":{{"a":[0,"pi"]}},"states":[{{"ket":{ket}}},{{"ket":[1,0]}}]}}'
    )
    assert "PROVED" in qsd("prove", f"{path}:a=pi/4", "--claim", "1/2+sqrt(2)/4").output
    assert canonical("e^(i*pi/4)").startswith("exp(")
    assert canonical("e^-0.12345") == "exp(-(0.12345))"


@pytest.mark.parametrize("text", ["abs(cos(pi))", "max(sin(pi/2), sqrt(2)/2)"])
def test_an_exact_one_stays_exact(text):
    proof = prove(Ensemble.from_bloch(antipodal(text)))
    assert (proof.exact, proof.input_radius) == (1, 0)


@pytest.mark.parametrize(
    ("entry", "length"),
    [
        ("cases(1, a <= pi/4, 1/2)", 1),
        ("cases(1, a < pi/4, 1/2)", 0.5),
        ("cases(b, a <= pi/4, 1/2)", 0.3),
        ("cases(b*log(2), a <= pi/4, 1/2)", 0.3 * math.log(2)),
    ],
)
@pytest.mark.parametrize("with_sympy", [True, False])
def test_a_family_on_the_border_of_its_cases(entry, length, with_sympy, monkeypatch):
    if not with_sympy:
        monkeypatch.setitem(sys.modules, "sympy", None)
    read_number.cache_clear()
    family = Family.from_bloch(antipodal(entry), domain={"a": (0, "pi/2"), "b": 0.3})
    assert solve(family(a="pi/4")).p_guess == pytest.approx((1 + length) / 2)


@pytest.mark.parametrize("entry", ["tan(a)", "1/(2*a/a - 2)"])
def test_a_family_names_the_entry_at_fault(entry):
    family = Family.from_bloch([[1, 0, 0], [0, 0, entry]], domain={"a": (0, "pi/2")})
    with pytest.raises(InputError, match=r"state 1, entry \[2\]"):
        family(a="pi/2")


@pytest.mark.parametrize(
    ("text", "name"), [("2f-1", "f"), ("2e-1", "e"), ("2E+1", "E"), ("2e1", "e1"), ("2deg", "deg")]
)
def test_a_number_that_swallows_a_parameter_gets_a_notice(text, name):
    with pytest.warns(Notice, match="read as part of a number"):
        assert Formula.read(text, [name])({name: 3}) == complex(evaluate(text))
    assert Formula.read(text, ["p"])({"p": 0}) == complex(evaluate(text))


@pytest.mark.parametrize(
    ("text", "name", "value"),
    [("2*f-1", "f", 5), ("2e - 1", "e", 5), ("E^2", "E", 9), ("25%*p + 50%", "p", 1.25)],
)
def test_what_is_not_ambiguous_in_a_formula(text, name, value):
    assert Formula.read(text, [name])({name: 3}) == value
