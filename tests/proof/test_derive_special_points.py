"""Derived pieces against `prove`, at exact points where states coincide or factors vanish."""

from functools import cache

import pytest
import sympy
from hypothesis import given, seed, settings
from hypothesis import strategies as st
from sympy import Abs, Rational, pi, sin

from qsd_sdp import Family, derive, prove
from tests.cases import ROOT


def equator(*angles):
    return [[f"cos({angle})", f"sin({angle})", 0] for angle in angles]


def twelfths(low, high, unit=1):
    return [Rational(k, 12) * unit for k in range(low, high + 1)]


TURN, HALF_TURN = (0, "2*pi"), (0, "pi")
#: Each family, with the special values of its parameters. The ends of each range are among them.
FAMILIES = {
    "kets": (
        Family([[1, 0], ["cos(a)", "sin(a)"], ["cos(a)", "-sin(a)"]], domain={"a": HALF_TURN}),
        {"a": twelfths(0, 12, pi)},
    ),
    "two angles": (
        Family.from_bloch(equator(0, "a", "b"), domain={"a": TURN, "b": TURN}),
        {"a": twelfths(0, 24, pi), "b": twelfths(0, 24, pi)},
    ),
    "pair": (Family.from_bloch(equator(0, "a"), domain={"a": TURN}), {"a": twelfths(0, 24, pi)}),
    "mirror": (
        Family.load(ROOT / "examples" / "mirror.json"),
        {"p": twelfths(0, 6), "a": twelfths(0, 6, pi)},
    ),
    "mixed pair": (
        Family.from_bloch(
            [[0, 0, 1], ["v*sin(a)", 0, "v*cos(a)"]],
            ["p", "1-p"],
            domain={"p": (0, 1), "v": (-1, 1), "a": TURN},
        ),
        {"p": twelfths(0, 12)[::3], "v": twelfths(-12, 12)[::6], "a": twelfths(0, 24, pi)[::2]},
    ),
    "pyramid": (
        Family.from_bloch(
            [[0, 0, 1]]
            + [[f"sin(a)*cos({k}*pi/3)", f"sin(a)*sin({k}*pi/3)", "cos(a)"] for k in (0, 2, 4)],
            domain={"a": TURN},
        ),
        {"a": twelfths(0, 24, pi)},
    ),
    "roots": (
        Family([[1, 0], ["sqrt(x)", "sqrt(1-x)"], ["sqrt(x)", "-sqrt(1-x)"]], domain={"x": (0, 1)}),
        {"x": twelfths(0, 12)},
    ),
    "line": (
        Family.from_bloch(
            [[0, 0, "v"], [0, 0, "-v"], [0, 0, 0]],
            ["p", "p", "1-2*p"],
            domain={"p": (0, "1/2"), "v": (-1, 1)},
        ),
        {"p": twelfths(0, 6), "v": twelfths(-12, 12)[::6]},
    ),
}


@cache
def derived(name):
    return derive(FAMILIES[name][0], samples=40, time_limit=None)


def assert_right_at(name, point):
    """Every piece that holds has the proved value, and so has the whole formula."""
    proof = prove(FAMILIES[name][0](**{key: str(value) for key, value in point.items()}))
    at = {sympy.Symbol(key, real=True): value for key, value in point.items()}
    result = derived(name)
    values = [piece.value for piece in result.pieces if piece.condition.subs(at)]
    for value in (*values, result.formula):
        assert abs(value.subs(at).evalf(40) - Rational(proof.lower)) < 1e-29


@pytest.mark.parametrize("name", FAMILIES)
@seed(0)
@settings(max_examples=8, deadline=None)
@given(data=st.data())
def test_every_piece_that_holds_has_the_proved_value(name, data):
    assert derived(name).complete
    special = FAMILIES[name][1]
    assert_right_at(name, {key: data.draw(st.sampled_from(special[key]), key) for key in special})


@pytest.mark.parametrize(
    ("name", "point", "value"),
    [
        ("kets", {"a": pi / 2}, Rational(2, 3)),
        ("kets", {"a": pi}, Rational(1, 3)),
        ("two angles", {"a": pi / 3, "b": pi}, Rational(2, 3)),
        ("two angles", {"a": pi, "b": pi}, Rational(2, 3)),
        ("two angles", {"a": pi / 3, "b": pi / 3}, Rational(1, 2)),
        ("two angles", {"a": 0, "b": 2 * pi}, Rational(1, 3)),
        ("pair", {"a": pi}, 1),
        ("mirror", {"p": Rational(1, 3), "a": 0}, Rational(1, 3)),
        ("mirror", {"p": Rational(1, 4), "a": 0}, Rational(1, 2)),
        ("mirror", {"p": Rational(1, 2), "a": pi / 2}, Rational(1, 2)),
        ("mirror", {"p": 0, "a": pi / 2}, 1),
        ("line", {"p": Rational(1, 3), "v": 0}, Rational(1, 3)),
    ],
    ids=str,
)
def test_where_states_coincide_or_are_orthogonal(name, point, value):
    at = {sympy.Symbol(key, real=True): each for key, each in point.items()}
    assert derived(name).formula.subs(at) == value
    assert_right_at(name, point)


def test_a_piece_holds_where_its_quadratic_becomes_linear():
    """At v = 1/4, sigma = (5/22) I, and the r_x lie on a parabola whose focus is the origin."""
    vectors = [[0, 0, "1/9"], ["4/5", 0, "-3/5"], ["-v", 0, 0]]
    family = Family.from_bloch(vectors, ["9/22", "5/22", "8/22"], domain={"v": ("1/5", "3/10")})
    (piece,) = derive(family, samples=10, time_limit=None).pieces
    at = {sympy.Symbol("v", real=True): Rational(1, 4)}
    assert piece.condition.subs(at)
    assert piece.value.subs(at) == Rational(5, 11)


def test_a_point_that_no_other_piece_reaches_gets_its_own():
    """The weights of the pair are 0/0 where its states coincide and their priors are equal."""
    family = Family.from_bloch(
        [*equator(0, "a"), [0, 0, 1]], ["p", "1-p", 0], domain={"p": (0, 1), "a": HALF_TURN}
    )
    result = derive(family, samples=40, time_limit=None)
    p, a = sympy.symbols("p a", real=True)
    assert result.formula.subs({p: Rational(1, 2), a: 0}) == Rational(1, 2)


def test_pieces_read_as_a_person_would_print_them():
    a = sympy.Symbol("a", real=True)
    (piece,) = derived("pair").pieces
    assert (str(piece.value), piece.condition) == ("(sin(a/2) + 1)/2", sympy.true)
    overlap = "exp(-2*x**2)"
    coherent = derive(
        Family.from_gram([[1, overlap], [overlap, 1]], domain={"x": (0, 2)}), samples=5
    )
    assert str(coherent.pieces[0].value) == "(sqrt(1 - exp(-4*x**2)) + 1)/2"
    two, three = derived("kets").pieces
    assert (two.value.expand(), two.condition) == ((1 + Abs(sin(2 * a))) / 3, sympy.cos(2 * a) >= 0)
    assert three.value == Rational(2, 3)
    assert [str(piece.value) for piece in derived("line").pieces] == ["1 - 2*p", "p*(Abs(v) + 1)"]
