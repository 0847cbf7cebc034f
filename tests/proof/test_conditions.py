"""For each condition of the checker, a proof that breaks it, and the reason for its refusal.

Most of these proofs claim something false, and only that one condition stands in their way. The
labels (B1), (E1) and so on are those of checker.py.
"""

from fractions import Fraction

import pytest

from qsd_sdp.proof import checker

UP, DOWN = {"ket": [1, 0]}, {"ket": [0, 1]}
PLUS, MINUS, PLUS_I = {"ket": [1, 1]}, {"ket": [1, -1]}, {"ket": [1, "i"]}
PLUS_I_AS_BLOCH = {"bloch": [0, 1, 0]}
PLUS_I_AS_MATRIX = {"matrix": [[1, {"re": 0, "im": -1}], [{"re": 0, "im": 1}, 1]]}
#: This is -0.01, but its disc has the centre 0. Only the disc's radius keeps the checker right.
HIDDEN = "sqrt(-0.0001)*i"
TINY = Fraction(1, 10**20)


def entry(value):
    """The real and the imaginary part as text. A float stands for the decimal as it is typed."""
    parts = (value.real, value.imag) if isinstance(value, complex) else (value, 0)
    return [str(Fraction(str(part))) for part in parts]


def witness(rows):
    parts = [[entry(value) for value in row] for row in rows]
    return {key: [[pair[k] for pair in row] for row in parts] for k, key in enumerate(("re", "im"))}


def diagonal(a, b):
    return [[a, 0], [0, b]]


def tilted(above, below):
    """Two effects that sum to I, with these entries off the diagonal of the first."""
    return [[[0.5, above], [below, 0.5]], [[0.5, -above], [-below, 0.5]]]


def twice(state):
    """The same state twice, with priors that make P_guess = 3/4."""
    return [state | {"prior": 3}, state | {"prior": 1}]


GUESS = tilted(0, 0)
NEARLY_Z = [diagonal(0.999, 0.001), diagonal(0.001, 0.999)]
NEARLY_Y = tilted(-0.499j, 0.499j)


def proof(states, povm=GUESS, sigma=None, lower=0, upper=1, **ensemble):
    """Without further arguments, a valid proof that 0 <= P_guess <= 1."""
    return {
        "format": 2,
        "lower": entry(lower)[0],
        "upper": entry(upper)[0],
        "ensemble": {"states": states, **ensemble},
        "povm": [witness(effect) for effect in povm],
        "sigma": witness(sigma or diagonal(2, 2)),
    }


def overlaps(value):
    return [[1, value], [value, 1]]


HALF = Fraction(1, 2)
JUST_ABOVE_UP = diagonal(HALF + TINY, TINY)
NEGATIVE_EFFECT = [diagonal(1.25, 0.5), diagonal(-0.25, 0.5)]
QUTRIT_IDENTITY = [[1, 0, 0], [0, 1, 0], [0, 0, 1]]
BOUNDS = {
    # (B1)
    "diagonal sum": (proof([UP, UP], [diagonal(0.9, 0.5)] * 2, lower=0.8), "do not sum"),
    "real sum": (proof([PLUS] * 2, [tilted(0.4, 0.4)[0]] * 2, lower=0.8), "do not sum"),
    "imaginary sum": (proof([PLUS_I] * 2, [NEARLY_Y[0]] * 2, lower=0.8), "do not sum"),
    # (B2)
    "last effect": (proof(twice(UP), NEGATIVE_EFFECT, lower=0.8), "effect 1 is not positive"),
    "first effect": (
        proof(twice(UP)[::-1], NEGATIVE_EFFECT[::-1], lower=0.8),
        "effect 0 is not positive",
    ),
    "real minor": (proof(twice(PLUS), tilted(0.9, 0.9), lower=0.8), "effect 0 is not positive"),
    "complex minor": (
        proof(twice(PLUS_I), tilted(-0.9j, 0.9j), lower=0.8),
        "effect 0 is not positive",
    ),
    "real triangle": (proof(twice(PLUS), tilted(1.8, 0), lower=0.8), "not Hermitian"),
    "imaginary triangle": (proof(twice(PLUS_I), tilted(-1.8j, 0), lower=0.8), "not Hermitian"),
    "imaginary diagonal": (proof([UP, UP], sigma=diagonal(2 + 1j, 2)), "not Hermitian"),
    # (B3)
    "last state": (proof([UP, DOWN], sigma=JUST_ABOVE_UP, upper=0.6), "not above state 1"),
    "first state": (proof([DOWN, UP], sigma=JUST_ABOVE_UP, upper=0.6), "not above state 0"),
    # (B4) and (B5). In the first of these, P_guess = 1/1.99, which is below 0.503.
    "wide score": (
        proof([UP | {"prior": 1}, UP | {"prior": f"1+{HIDDEN}"}], lower=0.504),
        "lower bound is above",
    ),
    "whole trace": (proof([UP, DOWN], sigma=diagonal(0.6, 0.6), upper=0.7), "upper bound is below"),
    # An overlap of 1 - 1e-13 gives P_guess = 1/2 + 2.2e-7, and an overlap of 1 gives 1/2.
    "upper margin": (
        proof([UP, UP], sigma=JUST_ABOVE_UP, upper=0.5000001, gram=overlaps("1-1e-13")),
        "upper bound is below",
    ),
    "lower margin": (
        proof([{"ket": [1, "4e-7"]}, UP], tilted(0.499, 0.499), lower=0.5000001, gram=overlaps(1)),
        "lower bound is above",
    ),
    "conjugate overlaps": (
        proof([UP, {"ket": ["i", 0]}], gram=[[1, "-i"], ["i", 1]]),
        "do not have the overlaps",
    ),
    "overlaps in format 1": (proof([UP, UP], gram=overlaps(1)) | {"format": 1}, "keys besides"),
    "overlaps of no kets": (proof([UP, PLUS_I_AS_BLOCH], gram=overlaps(1)), "needs kets"),
    # Each form must be normalised. All of these pairs are one state twice, so P_guess = 1/2.
    "long ket": (proof([{"ket": [1.5, 0]}, UP], NEARLY_Z, lower=0.6), "lower bound is above"),
    "long vector": (proof([{"bloch": [0, 0, 3]}, UP], NEARLY_Z, lower=0.6), "lower bound is above"),
    "large trace": (proof([{"matrix": diagonal(2, 0)}, UP], lower=0.6), "lower bound is above"),
    "slack in the score": (
        proof([{"matrix": diagonal(1, 0)}, UP], lower="0.5000000000001"),
        "lower bound is above",
    ),
    "sign of y": (
        proof([PLUS_I, PLUS_I_AS_BLOCH], NEARLY_Y, lower=0.6),
        "lower bound is above",
    ),
    "conjugate ket": (
        proof([PLUS_I_AS_MATRIX, PLUS_I], NEARLY_Y, lower=0.6),
        "lower bound is above",
    ),
    # Within the slack, a vector keeps its length, and a matrix counts as its Hermitian part.
    "slightly long vector": (
        proof([{"bloch": [0, 0, "1+1e-13"]}, UP], sigma=JUST_ABOVE_UP, upper=HALF + 2 * TINY),
        "not above state 0",
    ),
    "slightly skew matrix": (
        proof(
            [{"matrix": [[0.5, "0.25+1e-12"], [0.25, 0.5]]}, {"bloch": [0, 0, 0]}],
            sigma=[[Fraction(5, 16) + TINY, 0.0625], [0.0625, Fraction(5, 16) + TINY]],
            upper=Fraction(5, 8) + 2 * TINY,
        ),
        "not above state 0",
    ),
    # (B0), and files that could be read in two ways.
    "past the slack": (proof([UP | {"prior": 1}, UP | {"prior": "-2e-12"}]), "1 is negative"),
    "hidden sign": (proof([UP | {"prior": 1}, UP | {"prior": HIDDEN}]), "1 is negative"),
    "complex trace": (proof([{"matrix": diagonal("1+i", 0)}, UP]), "not Hermitian"),
    "undecided length": (proof([{"bloch": [0, 0, f"1+{HIDDEN}"]}, UP]), "is undecided"),
    "entries past n": (
        proof([{"ket": [1, 0, 1]}, {"ket": [1, 0, -1]}], sigma=JUST_ABOVE_UP, upper=0.6),
        "sizes do not match",
    ),
    "comment in an entry": (proof([{"ket": ["1#+1", 1]}, UP]), "not allowed"),
    "one prior": (proof([UP | {"prior": 0.5}, DOWN]), "only some states"),
    "two forms": (proof([UP | {"bloch": [0, 0, -1]}, DOWN]), "one form"),
    "text as a double": (proof([{"ket": [{"re": "0.1", "im": 0}, 1]}, UP]), "not a number"),
    "qutrit with a vector": (
        proof([PLUS_I_AS_BLOCH], [QUTRIT_IDENTITY], QUTRIT_IDENTITY),
        "sizes do not match",
    ),
}


@pytest.mark.parametrize("name", BOUNDS)
def test_forged_bounds_are_refused(name):
    document, reason = BOUNDS[name]
    with pytest.raises(checker.Invalid, match=reason):
        checker.recheck(document)


def test_a_complex_povm_gets_its_score():
    lower, _ = checker.bounds(proof([PLUS_I, {"ket": [1, "-i"]}], NEARLY_Y))
    assert 0 < Fraction("0.999") - lower < TINY


def test_the_margin_for_overlaps_is_twice_the_root_of_m_d():
    m, d = 2, Fraction(1, 10**13)
    lower, upper = checker.bounds(proof([UP, UP], sigma=JUST_ABOVE_UP, gram=overlaps("1-1e-13")))
    for margin in (HALF - lower, upper - HALF - 2 * TINY):
        assert 4 * m * d <= margin**2 < 4 * m * d + TINY


def element(value):
    """A number of the field. A list holds the coefficients of a real polynomial in theta."""
    if isinstance(value, list):
        return [[entry(coefficient)[0] for coefficient in value], ["0"]]
    return [[part] for part in entry(value)]


def exact(states, povm, sigma, value, expression=None, radicals=(), modulus=(0, 1), **ensemble):
    """A proof whose bounds are valid, and loose enough to allow any value from 1/2 to 1."""

    def matrix(rows):
        return [[element(number) for number in row] for row in rows]

    field = {
        "polynomial": [entry(coefficient)[0] for coefficient in modulus],
        "root": "0.0",
        "radicals": [element(radical) for radical in radicals],
    }
    stated = {"polynomial": [entry(value)[0], "-1"]}
    if expression is not None:
        stated["expression"] = expression
    part = {"field": field, "povm": list(map(matrix, povm)), "sigma": matrix(sigma)}
    return proof(states, **ensemble) | {"format": 3, "exact": part | {"value": stated}}


Z = [diagonal(1, 0), diagonal(0, 1)]
Y = tilted(-0.5j, 0.5j)
FIRST = [diagonal(1, 1), diagonal(0, 0)]


def one_is(expression, *radicals):
    """A valid proof that P_guess = 1, with the further claim that it equals the expression."""
    return exact([UP, DOWN], Z, diagonal(0.5, 0.5), 1, expression, radicals)


def with_theta(modulus, slope):
    """An effect has the entry 1/4 - slope theta, which is positive at 0 but not at either root."""
    povm = [diagonal([0.75, slope], 0.5), diagonal([0.25, -slope], 0.5)]
    return exact(twice(UP), povm, diagonal(0.875, 0), 0.875, modulus=modulus)


def over_root_two(document):
    root = "1.414213562373095048801688724209"
    document["exact"]["field"] |= {"polynomial": ["-2", "0", "1"], "root": root}
    return document


ABOVE_ONE = 1 + Fraction(1, 10**13)
EXACT = {
    # (E1)
    "diagonal sum": (
        exact([UP, UP], [diagonal(0.75, 0.5)] * 2, diagonal(0.75, 0), 0.75),
        "incomplete",
    ),
    "sum off the diagonal": (
        exact([PLUS] * 2, [tilted(0.25, 0.25)[0]] * 2, [[0.375] * 2] * 2, 0.75),
        "incomplete",
    ),
    # (E2)
    "last effect": (exact(twice(UP), NEGATIVE_EFFECT, diagonal(0.875, 0), 0.875), "exact effect 1"),
    "first effect": (
        exact(twice(UP)[::-1], NEGATIVE_EFFECT[::-1], diagonal(0.875, 0), 0.875),
        "exact effect 0",
    ),
    "triangle": (exact(twice(PLUS), tilted(1.5, 0), [[0.4375] * 2] * 2, 0.875), "exact effect 0"),
    # (E3)
    "last state": (exact([UP, DOWN], FIRST, diagonal(0.5, 0), 0.5), "not above state 1"),
    "first state": (exact([DOWN, UP], FIRST[::-1], diagonal(0.5, 0), 0.5), "not above state 0"),
    "zero pivot": (exact([PLUS, MINUS], GUESS, diagonal(0.25, 0.25), 0.5), "not above state 0"),
    "real minor": (exact([UP, PLUS], Z, diagonal(0.5, 0.25), 0.75), "not above state 1"),
    "complex minor": (exact([UP, PLUS_I], Z, diagonal(0.5, 0.25), 0.75), "not above state 1"),
    # (E4). The last three are one state twice, in two forms.
    "gap": (exact([UP, DOWN], FIRST, diagonal(0.5, 0.5), 0.5), "does not score"),
    "sign of y": (exact([PLUS_I, PLUS_I_AS_BLOCH], Y, diagonal(0.5, 0.5), 1), "does not score"),
    "conjugate ket": (exact([PLUS_I_AS_BLOCH, PLUS_I], Y, diagonal(0.5, 0.5), 1), "does not score"),
    "conjugate entry": (
        exact([PLUS_I, PLUS_I_AS_MATRIX], Y, diagonal(0.5, 0.5), 1),
        "does not score",
    ),
    # (E5)
    "imaginary part": (one_is("1+i"), "not that expression"),
    "number as an expression": (one_is(1), "expression is malformed"),
    "sum with pi": (one_is("2-pi"), "not algebraic"),
    "product with pi": (one_is("1*pi"), "not algebraic"),
    "root of pi": (one_is("sqrt(pi)", 1), "not algebraic"),
    "angle without pi": (one_is("-exp(i)", -1), "not algebraic"),
    "angle over pi": (one_is("-exp(i/pi)", -1), "not algebraic"),
    "complex angle": (one_is("-exp(pi+i*pi)", -1), "not algebraic"),
    "irrational angle": (
        over_root_two(one_is("-exp(i*pi*(1+sqrt(2)))", -1, [0, 1])),
        "not algebraic",
    ),
    "other root of unity": (one_is("exp(i*pi/4)", 1), "radical is missing"),
    "close root of unity": (one_is("exp(i*pi/1e30)", 1), "denominator is too large"),
    "negative root": (one_is("-sqrt(1)", -1), "radical is missing"),
    "rounded root": (one_is("sqrt(1+1e-30)", 1), "not the root"),
    # The field's theta must be where the file says, and signs must hold wherever it may be.
    "theta elsewhere": (with_theta((6, -5, 1), 0.25), "no root there"),
    "theta too rough": (with_theta((0.05, -1.05, 1), 10), "too few digits"),
    # An exact value allows no slack.
    "value above one": (
        exact(
            [UP | {"prior": "1+1e-13"}, DOWN | {"prior": "-1e-13"}],
            FIRST,
            diagonal(ABOVE_ONE, 0),
            ABOVE_ONE,
        ),
        "outside the bounds",
    ),
    "negative eigenvalue": (
        exact([{"matrix": diagonal(1, "-1e-13")}, DOWN], Z, diagonal(0.5, 0.5), 1),
        "not exactly positive",
    ),
    "long vector": (
        exact([{"bloch": [0, 0, 3]}, DOWN], Z, diagonal(1, 0.5), 1.5),
        "too long",
    ),
    "impossible overlaps": (
        exact([UP, UP], Z, diagonal(0.5, 0.5), 1, gram=overlaps("1+1e-13")),
        "Gram matrix is not positive",
    ),
    "pi in a state": (exact([{"ket": ["pi", 0]}, DOWN], Z, diagonal(0.5, 0.5), 1), "not algebraic"),
}


@pytest.mark.parametrize("name", EXACT)
def test_a_forged_exact_value_is_refused(name):
    document, reason = EXACT[name]
    checker.bounds(document)  # The fault is in the exact part alone.
    with pytest.raises(checker.Invalid, match=reason):
        checker.recheck(document)


@pytest.mark.parametrize(
    "document",
    [
        one_is("sqrt(4)/2*pi/pi", 2),
        one_is("exp(i*pi/2)/i", 1j),
        one_is("(3+4*i)/(4-3*i)/i"),
        exact([PLUS_I_AS_MATRIX, {"ket": [1, "-i"]}], Y, diagonal(0.5, 0.5), 1),
        exact([PLUS_I_AS_BLOCH, {"bloch": [0, -1, 0]}], Y, diagonal(0.5, 0.5), 1),
        # Helstrom's measurement for the overlap 3/5. The metric is diag(1, 16/25).
        exact(
            [UP, {"ket": [3, 4]}],
            [[[0.9, -0.24], [-0.24, 0.064]], [[0.1, 0.24], [0.24, 0.576]]],
            [[0.54, 0.15], [0.15, 0.5625]],
            0.9,
            gram=overlaps("3/5"),
        ),
    ],
)
def test_a_true_exact_value_is_accepted(document):
    assert checker.recheck(document) == (0, 1)
