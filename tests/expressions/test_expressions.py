import cmath
from fractions import Fraction

import pytest
import sympy
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from qsd_sdp import InputError
from qsd_sdp.expressions import canonical, evaluate, typed_error
from qsd_sdp.proof import checker


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("1/3", Fraction(1, 3)),
        ("0.1", Fraction(1, 10)),
        ("25 %", Fraction(1, 4)),
        ("−2^-2", Fraction(-1, 4)),
        ("０．２５", Fraction(1, 4)),
        ("007e-1", Fraction(7, 10)),
        ("√3/2", 3**0.5 / 2),
        ("8**(1/3)", 2.0),
        ("cos(2π/5)", (5**0.5 - 1) / 4),
        ("exp(i*pi/4)", cmath.exp(0.25j * cmath.pi)),
        ("(0.1-0.2j)", 0.1 - 0.2j),
        ("1e-3I", 0.001j),
        ("0.6 + 0.5im", 0.6 + 0.5j),
        ("0.0 - 1.5f-1im", -0.15j),
        ("0.6000 + 0.8000i", 0.6 + 0.8j),
        ("I/Sqrt[2]", 1j / 2**0.5),
        ("(Sqrt[3] I)/2", 0.5j * 3**0.5),
        ("Cos[Pi/3] Sin[Pi/6]", 0.25),
        ("1.*^-3", Fraction(1, 1000)),
        ("2.5`15.95*^2", Fraction(250)),
        ("E^((I Pi)/4)", cmath.exp(0.25j * cmath.pi)),
        ("1/E^2", cmath.exp(-2)),
        ("-(-1)^(3/4)", -cmath.exp(0.75j * cmath.pi)),
        ("45°", cmath.pi / 4),
        ("22.5 deg", cmath.pi / 8),
        ("Sin[30*Degree]", 0.5),
    ],
)
def test_values(text, value):
    assert evaluate(text) == (
        value if isinstance(value, Fraction) else pytest.approx(value, abs=1e-15)
    )


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("9**9**9", "exponent"),
        ("2**1001", "exponent is beyond"),
        ("(9**999)**999", "exponent is beyond"),
        ("1e999999999", "power of ten"),
        ("1e400", "too large"),
        ("exp(exp(9))", "argument of exp"),
        ("(" * 10_000 + "1" + ")" * 10_000, "20,001 characters"),
        ("(" * 1500 + "1" + ")" * 1500, "nested"),
        ("-" * 3000 + "1", "nested"),
        ("1+" * 1500 + "1", "nested"),
        ("__import__('os').system('true')", "'__import__' is not one of"),
        ("(1).real", "'.' is not allowed"),
        ("lambda: 1", "not one of"),
        ("1//2", "two operators"),
        ("1/0", "divides by zero"),
        ("1/2i", "unclear"),
        ("1/Sqrt[2] I", "unclear"),
        ("1 E-3", "operator is missing"),
        ("[1]", r"'\[' is not allowed"),
        ("1 000", "missing"),
        ("0,5", "',' is not allowed"),
        ("sqrt(-1)", r"i\*sqrt"),
        ("sqrt", "not well formed"),
        ("sqrt(*1)", "not well formed"),
        ("()", "not well formed"),
        ("", "not well formed"),
    ],
    ids=lambda value: value[:20],
)
def test_refusals(text, cause):
    with pytest.raises(InputError, match=cause) as caught:
        evaluate(text)
    assert len(str(caught.value)) < 200


@pytest.mark.parametrize(
    ("text", "error"),
    [
        ("0.7071", 5e-5),
        ("0.70", 5e-3),
        ("1/3", 0),
        ("33%", 5e-3),
        ("0.5-0.25i", 0.055),
        ("1.2e-3", 5e-5),
    ],
)
def test_typed_error(text, error):
    assert typed_error(text) == pytest.approx(error)


def grow(children):
    binary = st.tuples(children, st.sampled_from("+-*/"), children).map(
        lambda t: f"({t[0]}){t[1]}({t[2]})"
    )
    call = st.tuples(st.sampled_from(["sqrt", "cos", "sin", "tan", "exp", "-"]), children).map(
        lambda t: f"{t[0]}({t[1]})"
    )
    return (
        binary
        | call
        | st.tuples(children, st.sampled_from(["2", "-1", "(1/3)", "(-3/2)"])).map(
            "({0[0]})**{0[1]}".format
        )
    )


EXPRESSIONS = st.recursive(
    st.sampled_from(["1", "2", "7", "0.3", "1.5e-2", "pi", "i"]), grow, max_leaves=5
)


@settings(max_examples=150)
@given(EXPRESSIONS)
def test_the_reader_and_the_checker_agree_with_sympy(text):
    try:
        value, disc = evaluate(text), checker.number(canonical(text), 200)
    except (InputError, checker.Invalid):
        assume(False)
    # Our own text, so this is safe.
    truth = sympy.sympify(text, {"i": sympy.I}, rational=True).evalf(150)
    assert canonical(canonical(text)) == canonical(text)
    assert complex(value) == pytest.approx(
        complex(truth), rel=1e-9, abs=1e-5 if disc.radius > 2**100 else 1e-9
    )
    assert abs(truth * 2**200 - disc.re - sympy.I * disc.im).evalf(150) <= disc.radius


@settings(max_examples=400)
@given(st.text("0123456789+-*/^().eij% ", max_size=12) | st.text(max_size=12))
def test_any_text_gives_a_finite_number_or_an_input_error(text):
    try:
        value = evaluate(text)
    except InputError as error:
        assert "cannot read" in str(error)
    else:
        assert cmath.isfinite(complex(value))
        assert evaluate(canonical(text)) == value
