"""A formula is evaluated until its digits are certain, as text and as a SymPy expression."""

import cmath
import math

import mpmath
import pytest
import sympy
from hypothesis import given, settings
from hypothesis import strategies as st

from qsd_sdp import Family
from qsd_sdp.expressions import evaluate
from qsd_sdp.expressions.certain import UncertainDigits
from qsd_sdp.expressions.formulas import Formula
from qsd_sdp.expressions.spelling import UNARY
from qsd_sdp.expressions.sympy_trees import sympy_value

X, K = sympy.symbols("x k")


def as_text(text, x):
    return Formula.read(text, ["x"])({"x": x})


def in_sympy(text, x):
    return sympy_value(sympy.sympify(text), {"x": x})


def close_to(value):
    return pytest.approx(value, rel=1e-15, abs=0)


@pytest.mark.parametrize("value_of", [as_text, in_sympy])
@pytest.mark.parametrize(
    ("text", "x", "value"),
    [
        ("(1 - sqrt(1 - exp(-4*x)))/2", 60, math.exp(-240) / 4),
        ("(1 - sqrt(1 - exp(-4*x)))/2", 0, 0.5),
        ("(1 - sqrt(1 - exp(-x)))*exp(x)", 2000, 0.5),  # It is 0 with 80 digits and with 400.
        ("(exp(x) - 1 - x)/x**2", 2.0**-200, 0.5),
        ("1 - tanh(x)", 200, 2 * math.exp(-400)),
        ("log(1 + exp(-x))", 300, math.exp(-300)),
        ("acos(1 - exp(-x))", 400, math.sqrt(2) * math.exp(-200)),
        ("sqrt(sin(pi*x))", 1, 0),
        ("(sin(pi*x)**2)**(2/3)", 1, 0),
        ("exp(-x)", 1e6, 0),
        ("x**x", 0, 1),
        ("(-2)**x", 3, -8),
        ("Piecewise((1, 1/x <= 1/3), (2, True))", 3, 1),
        ("Piecewise((1, 1 - exp(-x) < 1), (2, True))", 500, 1),
        ("Piecewise((cos(pi/x), cos(pi/x) < 1/2), (1/2, True))", 3, 0.5),
        ("Max(exp(I*x) + exp(-I*x), 0)", 1, 2 * math.cos(1)),
    ],
)
def test_no_digit_is_lost(value_of, text, x, value):
    assert value_of(text, x) == close_to(value)


@pytest.mark.parametrize("value_of", [as_text, in_sympy])
@pytest.mark.parametrize(
    ("text", "x"),
    [
        ("(1 - sqrt(1 - exp(-x)))*exp(x)", 10_000),
        ("1/sin(pi*x)", 1),
        ("Piecewise((0, cos(pi/x) < 1/2), (1, True))", 3),
        ("sqrt(exp(I*pi*x))", 1),  # The interval straddles the branch cut.
    ],
)
def test_uncertain_digits_are_never_returned(value_of, text, x):
    with pytest.raises(UncertainDigits):
        value_of(text, x)


@pytest.mark.parametrize("value_of", [as_text, in_sympy])
@pytest.mark.parametrize("text", ["sin(x)/x", "x/(1 - exp(-x))", "log(x)", "Piecewise((1, x > 0))"])
def test_what_is_certainly_undefined_is_nan(value_of, text):
    assert cmath.isnan(value_of(text, 0))


@settings(max_examples=400)
@given(
    st.sampled_from(UNARY),
    st.sampled_from([-3, -1, -0.3, 0, 0.7, 1, 2.5]),
    st.sampled_from([0, 0, -2, -0.4, 0.6, 3]),
)
def test_each_function_takes_the_branch_that_mpmath_takes(name, real, imaginary):
    z = complex(real, imaginary) if imaginary else real
    expected = complex(getattr(mpmath, {"abs": "fabs", "conjugate": "conj"}.get(name, name))(z))
    if cmath.isfinite(expected):
        assert as_text(f"{name}(x)", z) == pytest.approx(expected, rel=1e-14, abs=0)


def test_the_result_is_the_nearest_double():
    assert [as_text("1/x", x) for x in range(1, 50)] == [1 / x for x in range(1, 50)]
    assert [as_text("sqrt(x)", x) for x in range(50)] == [math.sqrt(x) for x in range(50)]


@pytest.mark.parametrize(
    ("expression", "x", "value"),
    [
        (1 - sympy.erf(sympy.sqrt(X)), 225, math.erfc(15)),
        (sympy.erf(1 - sympy.sqrt(1 - sympy.exp(-X))), 300, math.exp(-300) / math.sqrt(math.pi)),
        (sympy.Sum(sympy.binomial(X, K), (K, 0, sympy.floor(X / 2))), 5, 16),
        (sympy.Product(1 + 1 / K, (K, 1, X)), 4, 5),
        (sympy.Sum(X**K / sympy.factorial(K), (K, 0, sympy.oo)), 0.5, math.exp(0.5)),
        (sympy.Integral(sympy.cos(K), (K, 0, X)), 0.5, math.sin(0.5)),
        (sympy.Piecewise((1, sympy.Ne(X, 2) & ~((X > 0) & (X < 1))), (2, True)), 3, 1),
        (sympy.re(sympy.exp(sympy.I * X)) * sympy.sec(X) * sympy.GoldenRatio, 1, (1 + 5**0.5) / 2),
        (sympy.floor(sympy.sqrt(X)) + sympy.sign(X) + sympy.Heaviside(X), 4, 4),
        (0.5 * 12**X, 0.3, 0.5 * 12**0.3),
    ],
)
def test_what_only_sympy_can_write(expression, x, value):
    assert sympy_value(expression, {"x": x}) == close_to(value)


def test_entries_and_numbers_keep_their_digits():
    length = "(1 - sqrt(1 - exp(-x)))*exp(x)"
    family = Family.from_bloch([[0, 0, length], [0, 0, -1]], domain={"x": (1, 500)})
    assert family(x=300.1).states[0][0, 0] == close_to(0.75)
    assert evaluate("log(1 + exp(-300))") == close_to(math.exp(-300))
