"""Recheck a saved proof with the standard library alone: ``python -I checker.py PROOF.json``.

The theorem
-----------
A proof is a JSON file. It holds m states in n dimensions, their priors p_x, and two numbers,
`lower` and `upper`. Write rho_x for p_x times the density matrix of state x. A POVM is a list of
positive semidefinite matrices E^x, its effects, that sum to the identity I. The guessing
probability is

    P_guess = the maximum over all POVMs of the score, sum_x Tr[E^x rho_x].

As witnesses, the file also holds Hermitian matrices E^1, ..., E^m and sigma. Below, A >= 0 means
that A is positive semidefinite, and A > 0 that it is positive definite.

Theorem 1 (bounds). If the following conditions hold, then lower <= P_guess <= upper.

    (B1)  sum_x E^x = I
    (B2)  E^x > 0 for every x
    (B3)  sigma - rho_x > 0 for every x
    (B4)  lower <= sum_x Tr[E^x rho_x]
    (B5)  upper >= Tr sigma

Proof. By (B1) and (B2) the E^x are a POVM, so their score is at most the maximum, and (B4) gives
lower <= P_guess. Now let F^x be any POVM. The trace of a product of two positive semidefinite
matrices is not negative, so (B3) gives Tr[F^x rho_x] <= Tr[F^x sigma]. The F^x sum to I, so their
score is at most Tr sigma, and (B5) gives P_guess <= upper. QED

This is weak duality for the semidefinite program of Holevo (J. Multivariate Anal. 3, 1973) and of
Yuen, Kennedy and Lax (IEEE Trans. Inf. Theory 21, 1975). The argument needs only that the rho_x
are Hermitian. So that P_guess is the probability that its name says, the checker also requires

    (B0)  p_x >= -SLACK, and no density matrix has an eigenvalue below -SLACK.

The formats
-----------
`STATEMENTS` gives the exact claim of each format, and says how the file's numbers are normalised.

1.  Format 1 claims Theorem 1.
2.  Format 2 counts a P_guess above 1, which only the slack in (B0) can cause, as 1. The file may
    also hold a Gram matrix. Then (B4) and (B5) must hold with the margin of `gram_margin` to spare.
3.  Format 3 claims all that format 2 does, and gives P_guess exactly, by Theorem 2 in Part II.

How to read this file
---------------------
Part I checks Theorem 1. It is all that a proof of format 1 or 2 runs.

    1. The conditions         3. Numbers and expressions      5. The file and the command
    2. The ensemble           4. Disc arithmetic

Part II checks Theorem 2. Part I calls it only for format 3, and takes no bound from it.

    6. The conditions         7. Number fields                8. Polynomials

All arithmetic is on integers and fractions. The witnesses are fractions, so (B1) and (B5) are
decided exactly. The states may hold roots and cosines, so the other conditions are decided in
interval arithmetic. A complex interval is a disc: a centre, and a radius within which the number
is certain to lie. A condition that the discs leave open counts as false. Discs can confirm only
strict inequalities, which is why (B2) and (B3) are strict. The checker refuses any key that it does
not verify, except for the states' labels.
"""

from __future__ import annotations

import ast
import json
import math
import re
import sys
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import lru_cache
from itertools import zip_longest
from typing import Any

# ==================================================================================================
# PART I. THE BOUNDS
# ==================================================================================================

#: How far rounded input may be from a valid ensemble.
SLACK = Fraction(1, 10**12)
SLACK_NOTE = "The priors and states are valid, up to a slack of 1e-12 for rounded input."

#: For each format, the only statement that a file may make.
STATEMENTS = {
    1: "lower <= P_guess <= upper for the ensemble in this file. A JSON number is the binary "
    "double that it denotes, and a string is an exact expression. Priors are divided by their sum, "
    "kets by their norm, and the Hermitian parts of matrices by their trace. A Bloch vector is "
    "shortened to 1 if its squared length exceeds 1 + 1e-12."
}
STATEMENTS[2] = STATEMENTS[1] + (
    " If the slack for rounded input lifts P_guess above 1, it counts as 1. If there is a Gram"
    " matrix, the bounds hold for all kets with those overlaps too."
)
STATEMENTS[3] = STATEMENTS[2] + (
    " P_guess is a root of exact.value.polynomial, whose coefficients run from the constant up, and"
    " equals exact.value.expression if there is one."
)

# These limits bound the time and the memory that a file can demand.
MAX_BYTES = 2**28  # The size of the file.
MAX_STATES = 1000  # The number of states, m.
MAX_WORK = 2**21  # The product m n^3, which is the cost of the eliminations.
MAX_LENGTH = 10_000  # The characters in one expression.
MAX_PLACES = 1100  # The decimal places of a witness that count towards the precision.
MAX_EXPONENT = 1000  # The numerator and the denominator of an exponent.
MAX_BITS = 100_000  # The bits in the whole part of a disc, or in an exact coefficient.


class Invalid(Exception):
    """The proof does not establish what it claims."""


class Unreadable(Invalid):
    """The file is not a proof at all, or it is larger than a proof may be."""


def require(condition: object, failure: str) -> None:
    """Refuse the proof, with `failure` as the reason, unless the condition holds."""
    if not condition:
        raise Invalid(failure)


# --------------------------------------------------------------------------------------------------
# 1. The conditions of Theorem 1
# --------------------------------------------------------------------------------------------------

#: A matrix of fractions, which maps (row, column) to the real and the imaginary part.
Witness = dict[tuple[int, int], tuple[Fraction, Fraction]]

#: What Python raises when a part of the file has the wrong type or shape.
MALFORMED = (
    ArithmeticError,
    LookupError,
    MemoryError,
    RecursionError,
    SyntaxError,
    TypeError,
    ValueError,
)


def recheck(proof: dict[str, Any]) -> tuple[Fraction, Fraction]:
    """Return the claimed bounds if the file proves all that it claims, or raise `Invalid`."""
    require_layout(proof)
    statement = STATEMENTS[proof["format"]]
    require(proof.get("statement", statement) == statement, "the statement is not the one checked")
    try:
        claimed_lower = fraction(proof["lower"])
        claimed_upper = fraction(proof["upper"])
        lower, upper = bounds(proof)
        if proof["format"] == 3:
            check_exact(proof, lower, upper)
    except MALFORMED as error:
        raise Invalid(f"the proof is malformed ({type(error).__name__}: {error})") from None
    require(claimed_lower <= lower, "the lower bound is above the POVM's score")  # (B4)
    require(claimed_upper >= upper, "the upper bound is below the trace of sigma")  # (B5)
    return claimed_lower, claimed_upper


def bounds(proof: dict[str, Any]) -> tuple[Fraction, Fraction]:
    """Check (B0) to (B3), and return the bounds on P_guess that the witnesses establish."""
    ensemble = proof["ensemble"]
    states = listed_states(ensemble, proof["format"])
    n = len(proof["sigma"]["re"])
    require_size(len(states), n)
    # Any precision is sound. Too few bits can only make the checker refuse a valid proof. The
    # length of one entry's text stands in for the number of decimal places of the witnesses.
    bits = precision(len(proof["sigma"]["re"][0][0]))

    sigma = hermitian_witness(proof["sigma"], "sigma", n)
    povm = as_list(proof["povm"], "the POVM", len(states))
    effects = [hermitian_witness(effect, f"effect {x}", n) for x, effect in enumerate(povm)]
    rho = weighted_states(states, n, bits)  # (B0)
    require_povm(effects, n, bits)  # (B1) and (B2)
    require_dual_feasible(sigma, rho, n, bits)  # (B3)

    lower, _ = score(effects, rho, n, bits).real_range()
    upper = Fraction(0)
    for k in range(n):
        diagonal_entry, _ = sigma[k, k]
        upper += diagonal_entry

    if "gram" in ensemble:
        margin = gram_margin(ensemble["gram"], states, n, bits)
        lower -= margin
        upper += margin
    if proof["format"] >= 2:
        lower = min(lower, Fraction(1))
        upper = min(upper, Fraction(1))
    return lower, upper


def require_povm(effects: list[Witness], n: int, bits: int) -> None:
    """(B1) sum_x E^x = I, and (B2) E^x > 0 for every x."""
    for j, k in indices(n):
        real = sum(effect[j, k][0] for effect in effects)
        imaginary = sum(effect[j, k][1] for effect in effects)
        identity = 1 if j == k else 0
        require(real == identity and imaginary == 0, "the effects do not sum to the identity")
    for x, effect in enumerate(effects):
        discs = as_discs(effect, n, bits)
        require(positive_definite(discs), f"effect {x} is not positive definite")


def require_dual_feasible(sigma: Witness, rho: list[Matrix], n: int, bits: int) -> None:
    """(B3) sigma - rho_x > 0 for every x."""
    discs = as_discs(sigma, n, bits)
    for x, state in enumerate(rho):
        difference = [[discs[j][k] - state[j][k] for k in range(n)] for j in range(n)]
        require(positive_definite(difference), f"sigma is not above state {x}")


def score(effects: list[Witness], rho: list[Matrix], n: int, bits: int) -> Disc:
    """Enclose sum_x Tr[E^x rho_x], which is the sum of E^x[j, k] rho_x[k, j] over x, j and k."""
    total = Disc.zero(bits)
    for effect, state in zip(effects, rho, strict=True):
        discs = as_discs(effect, n, bits)
        for j, k in indices(n):
            total += discs[j][k] * state[k][j]
    return total


def positive_definite(matrix: Matrix) -> bool:
    """Return True only if every Hermitian matrix within these discs is positive definite.

    A Hermitian matrix [[a, b^H], [b, C]] is positive definite if and only if the pivot a is
    positive and the Schur complement C - b b^H / a is positive definite. The Schur complement is
    Hermitian too, so only lower triangles are kept.
    """
    triangle = [row[: j + 1] for j, row in enumerate(matrix)]
    while triangle:
        pivot = triangle[0][0]
        if not pivot.has_positive_real_part():
            return False
        b = [row[0] for row in triangle[1:]]
        c = [row[1:] for row in triangle[1:]]
        inverse = Disc.around(1, 0, pivot.bits) / pivot
        multipliers = [entry.conjugate() * inverse for entry in b]
        triangle = [[c[j][k] - b[j] * multipliers[k] for k in range(j + 1)] for j in range(len(b))]
    return True


def gram_margin(gram: Any, states: list[Any], n: int, bits: int) -> Fraction:
    """Bound how far P_guess differs between the file's kets and any kets with the Gram matrix G.

    Let G' be the Gram matrix of the file's unit kets, and let d >= |G_xy - G'_xy| for all x and y.
    The margin is 2 sqrt(m d), for these reasons.

    1. Put A_xy = sqrt(p_x p_y) G_xy, and likewise A'. P_guess depends on the kets only through A,
       so the weighted kets may be taken to be the columns a_x of sqrt(A), and a'_x of sqrt(A').
    2. For any POVM, the two scores differ by at most sum_x |a_x - a'_x| (|a_x| + |a'_x|). By the
       Cauchy-Schwarz inequality this sum is at most 2 ||sqrt(A) - sqrt(A')||_F.
    3. ||sqrt(A) - sqrt(A')||_F^2 <= ||A - A'||_1, by Powers and Stormer (Commun. Math. Phys. 16,
       1970). Finally, ||A - A'||_1 <= sum_xy |A_xy - A'_xy| <= m d.

    A state whose prior is negative, as (B0) allows, is never worth guessing. So it has no effect on
    P_guess, and the steps above are for the other states. Their priors sum to at most 1 + m SLACK,
    which the smaller number of states more than makes up for. The checker does not show that G is
    positive. If it is not, no kets have these overlaps, and the claim is empty.
    """
    m = len(states)
    require(all("ket" in state for state in states), "a Gram matrix needs kets beside it")
    kets = [unit_ket(state["ket"], "a ket", n, bits) for state in states]
    given = as_square(gram, "the Gram matrix", m)
    d = 0  # It counts units of 2^-bits.
    for x, y in indices(m):
        deviation = inner_product(kets[x], kets[y]) - number(given[x][y], bits)
        d = max(d, deviation.magnitude())
    require(d <= SLACK * 2**bits, "the kets do not have the overlaps of the Gram matrix")
    _, root = Disc(m * d, 0, 0, bits).root(2).real_range()
    return 2 * root


def hermitian_witness(node: Any, name: str, n: int) -> Witness:
    """Read {"re": rows, "im": rows} as a matrix A, and require A[k, j] = conj(A[j, k])."""
    as_object(node, name, ("re", "im"))
    real = as_square(node["re"], name, n)
    imaginary = as_square(node["im"], name, n)
    entries = {(j, k): (fraction(real[j][k]), fraction(imaginary[j][k])) for j, k in indices(n)}
    for (j, k), (a, b) in entries.items():
        require(entries[k, j] == (a, -b), f"{name} is not Hermitian")
    return entries


def as_discs(witness: Witness, n: int, bits: int) -> Matrix:
    return [[Disc.around(*witness[j, k], bits) for k in range(n)] for j in range(n)]


def indices(n: int) -> list[tuple[int, int]]:
    """List every (row, column) of an n by n matrix."""
    return [(j, k) for j in range(n) for k in range(n)]


def precision(places: int) -> int:
    """Choose the bits of the discs, for witnesses with this many decimal places.

    The witnesses are nearly singular, so an elimination loses bits in proportion to their places.
    """
    return 1024 + 8 * min(places, MAX_PLACES)


# --------------------------------------------------------------------------------------------------
# 2. The ensemble: from the file's states to the rho_x, with condition (B0)
# --------------------------------------------------------------------------------------------------


def listed_states(ensemble: Any, version: int) -> list[Any]:
    """Return the states of the file, each with one of "ket", "bloch" and "matrix"."""
    optional = ("gram",) if version >= 2 else ()
    as_object(ensemble, "the ensemble", ("states",), optional)
    states = as_list(ensemble["states"], "the ensemble")
    for x, state in enumerate(states):
        as_object(state, f"state {x}", (), ("label", "prior", "ket", "bloch", "matrix"))
        require(type(state.get("label", "")) is str, f"the label of state {x} is not text")
    return states


def weighted_states(states: list[Any], n: int, bits: int) -> list[Matrix]:
    """Enclose each rho_x, which is p_x times the density matrix of state x."""
    rho = []
    for x, prior in enumerate(normalised_priors(states, bits)):
        matrix = density_matrix(states[x], f"state {x}", n, bits)
        rho.append([[prior * entry for entry in row] for row in matrix])
    return rho


def normalised_priors(states: list[Any], bits: int) -> list[Disc]:
    """Enclose p_x = w_x / sum_y w_y for the file's priors w_x, and require p_x >= -SLACK.

    If no state has a prior, every w_x is 1. Discs cannot show that a number is exactly real, so
    an imaginary part is dropped if the disc cannot tell it from zero, and is refused otherwise.
    """
    with_prior = sum("prior" in state for state in states)
    require(with_prior in (0, len(states)), "only some states have a prior")
    weights = [number(state.get("prior", 1), bits) for state in states]
    total = sum(weights, Disc.zero(bits))
    require(total.has_positive_real_part(), "the priors' sum is not positive")
    priors = []
    for x, weight in enumerate(weights):
        require(weight.may_be_real(), f"prior {x} is not real")
        prior = (weight / total).real_part()
        least, _ = prior.real_range()
        require(least >= -SLACK, f"prior {x} is negative")
        priors.append(prior)
    return priors


def density_matrix(state: Any, name: str, n: int, bits: int) -> Matrix:
    forms = state.keys() - {"label", "prior"}
    require(len(forms) == 1, f"{name} must have one form")
    if "ket" in state:
        ket = unit_ket(state["ket"], name, n, bits)
        return [[a * b.conjugate() for b in ket] for a in ket]
    if "bloch" in state:
        require(n == 2, f"the sizes do not match in {name}")
        return from_bloch_vector(state["bloch"], name, bits)
    return from_matrix(state["matrix"], name, n, bits)


def unit_ket(node: Any, name: str, n: int, bits: int) -> list[Disc]:
    """Enclose v / sqrt(<v|v>). The projector on a unit ket meets (B0) with no further check."""
    ket = [number(entry, bits) for entry in as_list(node, name, n)]
    norm = inner_product(ket, ket).root(2)
    return [entry / norm for entry in ket]


def inner_product(u: list[Disc], v: list[Disc]) -> Disc:
    """Enclose <u|v> = sum_k conj(u_k) v_k."""
    terms = [a.conjugate() * b for a, b in zip(u, v, strict=True)]
    return sum(terms, Disc.zero(u[0].bits))


def from_bloch_vector(node: Any, name: str, bits: int) -> Matrix:
    """Enclose (t I + x X + y Y + z Z) / (2 t), where X, Y and Z are the Pauli matrices.

    For the vector r = (x, y, z), t is |r| if |r|^2 > 1 + SLACK, and 1 otherwise. The least
    eigenvalue is (1 - |r| / t) / 2, so (B0) holds with no further check.
    """
    vector = [number(entry, bits) for entry in as_list(node, name, 3)]
    require(all(entry.may_be_real() for entry in vector), f"{name} is not real")
    x, y, z = (entry.real_part() for entry in vector)
    squared_length = x * x + y * y + z * z
    least, most = squared_length.real_range()
    if least > 1 + SLACK:
        t = squared_length.root(2)
    else:
        require(most <= 1 + SLACK, f"the length of {name} is undecided")
        t = Disc.around(1, 0, bits)
    i = Disc.around(0, 1, bits)
    matrix = [[t + z, x - i * y], [x + i * y, t - z]]
    return [[entry / (t + t) for entry in row] for row in matrix]


def from_matrix(node: Any, name: str, n: int, bits: int) -> Matrix:
    """Enclose H = (M + M^H) / (2 Re Tr M) for the file's matrix M.

    No entry of the anti-Hermitian part (M - M^H) / (2 Re Tr M) may exceed SLACK, and (B0) is
    checked as H + SLACK I > 0.
    """
    given = [[number(entry, bits) for entry in row] for row in as_square(node, name, n)]
    trace = sum((given[k][k] for k in range(n)), Disc.zero(bits)).real_part()
    require(trace.has_positive_real_part(), f"the trace of {name} is not positive")
    scale = Disc.around(1, 0, bits) / (trace + trace)
    for j in range(n):
        for k in range(j + 1):
            anti_hermitian = scale * (given[j][k] - given[k][j].conjugate())
            require(anti_hermitian.magnitude() <= SLACK * 2**bits, f"{name} is not Hermitian")
    matrix = [[scale * (given[j][k] + given[k][j].conjugate()) for k in range(n)] for j in range(n)]
    shifted = [list(row) for row in matrix]
    for k in range(n):
        shifted[k][k] += Disc.around(SLACK, 0, bits)
    require(positive_definite(shifted), f"{name} has a negative eigenvalue")
    return matrix


# --------------------------------------------------------------------------------------------------
# 3. Numbers and expressions
# --------------------------------------------------------------------------------------------------


def fraction(text: Any) -> Fraction:
    """Read a string such as "-0.25" or "1/3" exactly."""
    is_plain = type(text) is str and re.fullmatch(r"-?[0-9]+([./][0-9]+)?", text)
    require(is_plain, f"{ascii(text)[:40]} is not a fraction")
    return Fraction(text)


def double(node: Any) -> Fraction:
    """Return the exact value of the binary double that a JSON number denotes."""
    require(type(node) in (int, float), "an entry is not a number")
    return Fraction(float(node))


def number(entry: Any, bits: int) -> Disc:
    """Enclose an entry of the ensemble: an expression, a double, or {"re", "im"} of two doubles."""
    if type(entry) is str:
        return enclosed_expression(entry, bits)
    if type(entry) is dict:
        as_object(entry, "a number", ("re", "im"))
        return Disc.around(double(entry["re"]), double(entry["im"]), bits)
    return Disc.around(double(entry), 0, bits)


@lru_cache(maxsize=4096)
def enclosed_expression(text: str, bits: int) -> Disc:
    disc: Disc = evaluate(text, DiscArithmetic(bits))
    return disc


def evaluate(text: str, arithmetic: Any) -> Any:
    """Evaluate an expression such as "sqrt(3)/2*exp(i*pi/4)".

    Python's parser builds the syntax tree, but Python never runs the text: the cases below are the
    whole language. `arithmetic` supplies `one`, `i`, `pi`, `constant`, `root` and `exp`, and its
    numbers have + - * and /. It is a `DiscArithmetic` in Part I, and a `NumberField` in Part II.
    """
    is_allowed = len(text) <= MAX_LENGTH and re.fullmatch(r"[-+*/().0-9A-Za-z]+", text)
    require(is_allowed, "an expression is not allowed")
    one, i = arithmetic.one, arithmetic.i

    def source(node: ast.expr) -> str:
        # A literal is read from its own characters, because the parser rounds 0.1 to a double.
        return text[node.col_offset : node.end_col_offset]

    def value(node: ast.expr) -> Any:
        match node:
            case ast.Constant():
                is_huge = re.search(r"[eE][-+]?0*[1-9]\d{4}", source(node))
                require(not is_huge, "a power of ten is too large")
                return arithmetic.constant(Fraction(source(node)))
            case ast.Name("i"):
                return i
            case ast.Name("pi"):
                return arithmetic.pi()
            case ast.UnaryOp(ast.UAdd(), operand):
                return value(operand)
            case ast.UnaryOp(ast.USub(), operand):
                return arithmetic.constant(Fraction(0)) - value(operand)
            case ast.BinOp(left, ast.Add(), right):
                return value(left) + value(right)
            case ast.BinOp(left, ast.Sub(), right):
                return value(left) - value(right)
            case ast.BinOp(left, ast.Mult(), right):
                return value(left) * value(right)
            case ast.BinOp(left, ast.Div(), right):
                return value(left) / value(right)
            case ast.BinOp(left, ast.Pow(), right):
                # z^(a/b) is the a-th power of the principal b-th root of z.
                a, b = fraction(source(right)).as_integer_ratio()
                require(max(abs(a), b) <= MAX_EXPONENT, "an exponent is too large")
                root = arithmetic.root(value(left), b)
                power = one
                for _ in range(abs(a)):
                    power = power * root
                return power if a >= 0 else one / power
            case ast.Call(ast.Name("sqrt"), [argument], []):
                return arithmetic.root(value(argument), 2)
            case ast.Call(ast.Name("exp"), [argument], []):
                return arithmetic.exp(value(argument))
            case ast.Call(ast.Name("cos" | "sin" | "tan" as name), [argument], []):
                # With w = exp(i z), cos z = (w + 1/w) / 2 and sin z = (w - 1/w) / (2 i).
                w = arithmetic.exp(i * value(argument))
                cos = (w + one / w) / (one + one)
                sin = (w - one / w) / (i + i)
                if name == "cos":
                    return cos
                if name == "sin":
                    return sin
                return sin / cos
        raise Invalid(f"cannot read {text[:40]!r}")

    return value(ast.parse(text, mode="eval").body)


class DiscArithmetic:
    """The constants and functions that `evaluate` needs, for discs of one precision."""

    def __init__(self, bits: int) -> None:
        self.bits = bits
        self.one = Disc.around(1, 0, bits)
        self.i = Disc.around(0, 1, bits)

    def constant(self, value: Fraction) -> Disc:
        return Disc.around(value, 0, self.bits)

    def pi(self) -> Disc:
        return enclosed_pi(self.bits)

    def root(self, value: Disc, degree: int) -> Disc:
        return value.root(degree)

    def exp(self, value: Disc) -> Disc:
        return value.exp()


# --------------------------------------------------------------------------------------------------
# 4. Disc arithmetic
# --------------------------------------------------------------------------------------------------

#: Rounding the two parts of a centre down moves the centre by less than sqrt(2) units, and
#: rounding a radius down loses less than 1 unit. This many units make up for both.
ROUNDING = 3


@dataclass(frozen=True)
class Disc:
    """The complex numbers within `radius` of the centre re + i im, all in units of 2^-bits.

    This is circular interval arithmetic (Gargantini and Henrici, Numer. Math. 18, 1972) in fixed
    point. Every operation keeps one promise: if each operand lies in its disc, then the exact
    result lies in the disc that is returned. The formulas write c for a centre and r for a radius.
    """

    re: int
    im: int
    radius: int
    bits: int

    @staticmethod
    def zero(bits: int) -> Disc:
        return Disc(0, 0, 0, bits)

    @staticmethod
    def around(real: Fraction | int, imaginary: Fraction | int, bits: int) -> Disc:
        """Enclose a rational point. Rounding to nearest moves it by at most sqrt(1/2) units."""
        return Disc(round(real * 2**bits), round(imaginary * 2**bits), 1, bits)

    def widened(self, units: int) -> Disc:
        return Disc(self.re, self.im, self.radius + units, self.bits)

    def magnitude(self) -> int:
        """Return an upper bound, in units, on |z| for every z in the disc."""
        return abs(self.re) + abs(self.im) + self.radius

    def real_range(self) -> tuple[Fraction, Fraction]:
        """Return the least and the greatest real part of a number in the disc."""
        unit = Fraction(1, 2**self.bits)
        return (self.re - self.radius) * unit, (self.re + self.radius) * unit

    def has_positive_real_part(self) -> bool:
        """Return whether Re z > 0 for every z in the disc."""
        return self.re > self.radius

    def may_be_real(self) -> bool:
        return abs(self.im) <= self.radius

    def real_part(self) -> Disc:
        return Disc(self.re, 0, self.radius, self.bits)

    def conjugate(self) -> Disc:
        return Disc(self.re, -self.im, self.radius, self.bits)

    def __add__(self, other: Disc) -> Disc:
        return Disc(self.re + other.re, self.im + other.im, self.radius + other.radius, self.bits)

    def __sub__(self, other: Disc) -> Disc:
        return Disc(self.re - other.re, self.im - other.im, self.radius + other.radius, self.bits)

    def __mul__(self, other: Disc) -> Disc:
        """Use |z z' - c c'| <= |z| r' + |c'| r. A shift brings each product back to units."""
        bits = self.bits
        require(self.magnitude().bit_length() < bits + MAX_BITS, "a number is too large")
        real = self.re * other.re - self.im * other.im
        imaginary = self.re * other.im + self.im * other.re
        radius = self.magnitude() * other.radius + other.magnitude() * self.radius
        return Disc(real >> bits, imaginary >> bits, (radius >> bits) + ROUNDING, bits)

    def __truediv__(self, other: Disc) -> Disc:
        return self * other.inverse()

    def inverse(self) -> Disc:
        """Use 1/c = conj(c) / |c|^2, and |1/z - 1/c| <= r / (l (l - r)) where r < l <= |c|."""
        least = max(abs(self.re), abs(self.im))  # This is l.
        require(least > self.radius, "a divisor may be zero")
        scale = 4**self.bits  # The inverse of k units is scale / k units.
        square = self.re**2 + self.im**2
        real = scale * self.re // square
        imaginary = -scale * self.im // square
        radius = scale * self.radius // (least * (least - self.radius))
        return Disc(real, imaginary, radius + ROUNDING, self.bits)

    def root(self, degree: int) -> Disc:
        """Enclose the principal root z^(1/k), where k is the degree.

        The disc lies within a disc of centre a = Re c and radius R = r + |Im c|. If a - R > 0, then
        |z^(1/k) - a^(1/k)| <= a^(1/k) - (a - R)^(1/k), because every coefficient of the power
        series of 1 - (1 - w)^(1/k) is positive. Otherwise only |z^(1/k)| = |z|^(1/k) is used.
        """
        if degree == 1:
            return self

        def floor_root(units: int) -> int:
            # In units, the root of u units is (u 2^-bits)^(1/k) 2^bits = (u 2^(bits (k-1)))^(1/k).
            return integer_root(units << (self.bits * (degree - 1)), degree)

        left_end = self.re - abs(self.im) - self.radius  # This is a - R.
        if left_end <= 0:
            return Disc(0, 0, floor_root(self.magnitude()) + 1, self.bits)
        centre = floor_root(self.re)
        # Rounding a^(1/k) down costs up to one unit in the centre, and one in the radius.
        return Disc(centre, 0, centre - floor_root(left_end) + 2, self.bits)

    def exp(self) -> Disc:
        """Use exp(z) = exp(w)^(2^h) with w = z / 2^h, and the Taylor series of exp(w).

        The number h of halvings makes |w| about 2^-32 at most. Each term of the series is then far
        less than half the term before, so all omitted terms together are below the last one kept.
        """
        bits = self.bits
        halvings = max(0, self.magnitude().bit_length() - bits) + 32
        require(halvings < 48, "the argument of a function is too large")
        w = self * Disc.around(Fraction(1, 2**halvings), 0, bits)
        term = Disc.around(1, 0, bits)
        total = term
        for k in range(1, bits // 31 + 2):
            term = term * w * Disc.around(Fraction(1, k), 0, bits)
            total += term
        total = total.widened(term.magnitude())
        for _ in range(halvings):
            total = total * total
        return total


Matrix = list[list[Disc]]


def integer_root(value: int, degree: int) -> int:
    """Return the largest integer x with x^k <= value, where k is the degree and value >= 0.

    From any x above the answer, Newton's step ((k - 1) x + value / x^(k - 1)) / k, rounded down,
    lowers x and never passes the answer. At the answer the step no longer lowers x (Brent and
    Zimmermann, Modern Computer Arithmetic, 2010, Section 1.5.2).

    Far from the answer a step shrinks x only by a factor of about 1 - 1/k, which is too slow for a
    large k. So the start takes the leading half of its bits from the root of a shorter number.
    """
    if value < 2**degree:
        return min(value, 1)
    shift = max(1, value.bit_length() // (2 * degree))
    x = (integer_root(value >> (shift * degree), degree) + 1) << shift
    while True:
        following: int = ((degree - 1) * x + value // x ** (degree - 1)) // degree
        if following >= x:
            return x
        x = following


@lru_cache
def enclosed_pi(bits: int) -> Disc:
    """Use Machin's formula, pi = 16 arctan(1/5) - 4 arctan(1/239).

    The series is arctan(1/q) = sum_j (-1)^j / ((2j + 1) q^(2j + 1)). Rounding a term down costs
    less than one unit. The series alternates, so its tail is below the first omitted term, and
    that term is below one unit too.
    """
    centre = 0
    radius = 0
    for factor, q in ((16, 5), (-4, 239)):
        for j in range(bits // 4 + 2):
            centre += (-1) ** j * factor * 2**bits // ((2 * j + 1) * q ** (2 * j + 1))
            radius += 1
        radius += 1  # This unit covers the tail.
    return Disc(centre, 0, radius, bits)


# --------------------------------------------------------------------------------------------------
# 5. The file and the command
# --------------------------------------------------------------------------------------------------


def main(arguments: list[str]) -> int:
    """Return the exit status: 0 if the proof holds, 1 if it fails, 2 if the file is not a proof."""
    try:
        if len(arguments) != 1:
            raise Unreadable("usage: python -I checker.py PROOF.json")
        with open(arguments[0], "rb") as file:
            proof = read(file.read(MAX_BYTES + 1))
        recheck(proof)
    except (Invalid, OSError) as failure:
        print(f"NOT PROVED: {failure}", file=sys.stderr)
        return 2 if isinstance(failure, Unreadable | OSError) else 1
    print(f"Proved: {proof['lower']} <= P_guess <= {proof['upper']}")
    if proof["format"] == 3:
        print(f"Proved: {exact_statement(proof)}")
    print(SLACK_NOTE)
    return 0


def read(data: bytes) -> dict[str, Any]:
    """Parse the bytes of a file, and require the top-level keys of a proof."""
    if len(data) > MAX_BYTES:
        raise Unreadable(f"the file is larger than the limit of {MAX_BYTES // 2**20} MiB")
    try:
        proof: dict[str, Any] = json.loads(data, object_pairs_hook=without_repeated_keys)
    except (ValueError, RecursionError, MemoryError) as error:
        raise Unreadable(f"this is not a proof; it cannot be read as JSON ({error})") from None
    require_layout(proof)
    return proof


def without_repeated_keys(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    """Build a JSON object. A repeated key could show a person one value and the checker another."""
    found: dict[str, Any] = {}
    for key, value in pairs:
        if key in found:
            raise Unreadable(f"the key {ascii(key)[:40]} is repeated")
        found[key] = value
    return found


def require_layout(proof: Any) -> None:
    """Require a known format, and exactly the keys of that format. The statement is optional."""
    version = proof.get("format") if type(proof) is dict else None
    if type(version) is int and version > max(STATEMENTS):
        raise Unreadable(f"format {version} is newer than this checker reads; upgrade qsd-sdp")
    keys = ["format", "lower", "upper", "ensemble", "povm", "sigma"]
    if version == 3:
        keys.append("exact")
    is_known = type(version) is int and version in STATEMENTS
    if not is_known or proof.keys() - {"statement"} != set(keys):
        raise Unreadable(f"this is not a proof; a proof has the keys statement, {', '.join(keys)}")


def require_size(m: int, n: int) -> None:
    if m > MAX_STATES or m * n**3 > MAX_WORK:
        raise Unreadable(
            f"a proof takes at most {MAX_STATES:,} states with m n^3 <= {MAX_WORK:,}, and this "
            f"ensemble has m = {m:,} and n = {n:,}"
        )


def as_object(
    node: Any, name: str, required: Collection[str], optional: Collection[str] = ()
) -> Any:
    """Require a JSON object that has all required keys, and no others but the optional ones."""
    require(type(node) is dict and node.keys() >= set(required), f"{name} is malformed")
    allowed = [*required, *optional]
    require(node.keys() <= set(allowed), f"{name} has keys besides {', '.join(allowed)}")
    return node


def as_list(node: Any, name: str, length: int | None = None) -> list[Any]:
    """Require a JSON list that is not empty, and that has the length if one is given."""
    require(type(node) is list and len(node) > 0, f"{name} is malformed")
    require(length is None or len(node) == length, f"the sizes do not match in {name}")
    return list(node)


def as_square(node: Any, name: str, n: int) -> list[list[Any]]:
    """Require a JSON list of n lists of n entries."""
    return [as_list(row, name, n) for row in as_list(node, name, n)]


# ==================================================================================================
# PART II. THE EXACT VALUE
# ==================================================================================================
#
# A proof of format 3 holds a second POVM and a second sigma, whose entries are algebraic numbers.
# These witnesses may be singular, so the two bounds that they give can meet.
#
# Theorem 2 (exact value). If the following conditions hold, then P_guess = Tr sigma.
#
#     (E1)  sum_x E^x = I
#     (E2)  E^x >= 0 for every x
#     (E3)  sigma - rho_x >= 0 for every x
#     (E4)  sum_x Tr[E^x rho_x] = Tr sigma
#
# Proof. As in Theorem 1, sum_x Tr[E^x rho_x] <= P_guess <= Tr sigma. By (E4) the ends meet. QED
#
# The file states the value by a polynomial f that is not zero, and perhaps by an expression too:
#
#     (E5)  f(Tr sigma) = 0, and the expression equals Tr sigma.
#
# States that are given by a Gram matrix need a change of basis. `ldl_factors` writes their kets as
# sqrt(D) v_x, where D, the metric, is diagonal and positive. The roots in sqrt(D) would enlarge the
# number field, so the checker works with the v_x, and the file holds
#
#     D^(1/2) E^x D^(1/2) in place of E^x,    and    D^(-1/2) sigma D^(-1/2) in place of sigma.
#
# This changes neither positivity nor the score. In (E1) the effects now sum to D, and the trace of
# sigma or of a state A becomes Tr[D A]. Without a Gram matrix, D = I.
#
# Part II runs after Part I has accepted the ensemble, and relies on its checks of keys and shapes.

MAX_DEGREE = 24  # The degree of any polynomial in the file.
MAX_EXACT_DIM = 9  # The dimension, n.
MAX_EXACT_STATES = 64  # The number of states, m.

# --------------------------------------------------------------------------------------------------
# 6. The conditions of Theorem 2
# --------------------------------------------------------------------------------------------------


def check_exact(proof: dict[str, Any], lower: Fraction, upper: Fraction) -> None:
    """Check (E1) to (E5). `lower` and `upper` are bounds that Part I has established."""
    exact = as_object(proof["exact"], "the exact part", ("field", "sigma", "povm", "value"))
    field = NumberField(exact["field"])
    rho, metric = exact_ensemble(proof["ensemble"], field)
    n = len(metric)
    sigma = field.matrix(exact["sigma"], n)
    effects = [field.matrix(node, n) for node in as_list(exact["povm"], "the exact POVM", len(rho))]

    for j, k in indices(n):  # (E1)
        total = sum((effect[j][k] for effect in effects), field.zero)
        expected = metric[j] if j == k else field.zero
        require(total.equals(expected), "the exact effects are incomplete")

    for x, effect in enumerate(effects):  # (E2)
        require(positive_semidefinite(effect), f"exact effect {x} is not positive")

    for x, state in enumerate(rho):  # (E3)
        difference = [[sigma[j][k] - state[j][k] for k in range(n)] for j in range(n)]
        require(positive_semidefinite(difference), f"the exact sigma is not above state {x}")

    value = field.zero  # (E4)
    for effect, state in zip(effects, rho, strict=True):
        for j, k in indices(n):
            value += effect[j][k] * state[k][j]
    require(value.equals(trace(sigma, metric)), "the exact POVM does not score the trace of sigma")

    require_stated_value(exact["value"], value, field)  # (E5)

    # Both theorems are about the same P_guess, so each is a check on the other. This also refuses
    # a value above 1, which the statement would count as 1.
    is_below = (field.constant(lower) - value).is_positive()
    is_above = (value - field.constant(upper)).is_positive()
    require(not is_below and not is_above, "the value is outside the bounds")
    # A radical is verified when it is used, and the file may hold nothing that is not verified.
    require(len(field.used) == len(field.radicals), "a radical is never used")


def require_stated_value(stated: Any, value: Algebraic, field: NumberField) -> None:
    """(E5) The value is a root of the stated polynomial, and equals the stated expression."""
    as_object(stated, "the value", ("polynomial",), ("expression",))
    polynomial = read_polynomial(stated["polynomial"])
    is_root = field.evaluated(polynomial, value).is_zero()
    require(polynomial != ZERO and is_root, "the value is not that root")
    if "expression" in stated:
        expression = stated["expression"]
        require(type(expression) is str, "the value's expression is malformed")
        require(field.number(expression).equals(value), "the value is not that expression")


def exact_statement(proof: dict[str, Any]) -> str | None:
    """Put the exact value of a proof that has been checked into words, if it has one."""
    if "exact" not in proof:
        return None
    value = proof["exact"]["value"]
    if "expression" in value:
        return f"P_guess = {value['expression']}"
    terms = [f"({c})*x**{k}" for k, c in enumerate(value["polynomial"])]
    return f"P_guess is a root of {' + '.join(reversed(terms))}"


def positive_semidefinite(matrix: ExactMatrix) -> bool:
    """Return True only if the matrix is Hermitian and positive semidefinite.

    A Hermitian matrix [[a, b^H], [b, C]] is positive semidefinite in just two cases: the pivot a is
    positive and the Schur complement C - b b^H / a >= 0; or a = 0, b = 0 and C >= 0.
    """
    for j, k in indices(len(matrix)):
        if not matrix[j][k].equals(matrix[k][j].conjugate()):
            return False
    while matrix:
        pivot = matrix[0][0]
        b = [row[0] for row in matrix[1:]]
        c = [row[1:] for row in matrix[1:]]
        if not pivot.is_zero() and not pivot.is_positive():
            return False
        if all(entry.is_zero() for entry in b):
            matrix = c  # With b = 0, both cases come down to C >= 0.
        elif pivot.is_zero():
            return False  # Some 2 by 2 principal minor is -|b_j|^2, which is negative.
        else:
            inverse = pivot.inverse()
            multipliers = [entry.conjugate() * inverse for entry in b]
            size = len(b)
            matrix = [[c[j][k] - b[j] * multipliers[k] for k in range(size)] for j in range(size)]
    return True


def trace(matrix: ExactMatrix, metric: list[Algebraic]) -> Algebraic:
    """Return Tr[D A] = sum_k D_k A[k, k], for the matrix A and the diagonal of the metric D."""
    terms = [d * matrix[k][k] for k, d in enumerate(metric)]
    return sum(terms, metric[0].field.zero)


def exact_ensemble(
    ensemble: dict[str, Any], field: NumberField
) -> tuple[list[ExactMatrix], list[Algebraic]]:
    """Return the rho_x as matrices over the field, and the diagonal of the metric D.

    For the file's priors w_x and its states A_x, rho_x = w_x A_x / (Tr[D A_x] sum_y w_y). Part II
    allows no slack in the states: each A_x must be Hermitian and positive semidefinite exactly.
    """
    states = ensemble["states"]
    require(len(states) <= MAX_EXACT_STATES, "there are too many states for an exact value")
    if "gram" in ensemble:
        gram = [[field.entry(entry) for entry in row] for row in ensemble["gram"]]
        require(positive_semidefinite(gram), "the Gram matrix is not positive")
        vectors, metric = ldl_factors(gram, lambda pivot: not pivot.is_zero())
        require_exact_dimension(len(metric))
        matrices = [outer_product(vector) for vector in vectors]
    else:
        matrices = [unnormalised_state(state, field) for state in states]
        metric = [field.one] * len(matrices[0])

    weights = [field.entry(state.get("prior", 1)) for state in states]
    total = sum(weights, field.zero)
    rho = []
    for weight, matrix in zip(weights, matrices, strict=True):
        require(positive_semidefinite(matrix), "a state is not exactly positive")
        scale = weight / (total * trace(matrix, metric))
        rho.append([[scale * entry for entry in row] for row in matrix])
    return rho, metric


def unnormalised_state(state: Any, field: NumberField) -> ExactMatrix:
    """Return I + x X + y Y + z Z for a Bloch vector, |v><v| for a ket, or a matrix as it is."""
    if "bloch" in state:
        x, y, z = (field.entry(entry) for entry in state["bloch"])
        one, i = field.one, field.i
        require(not (x * x + y * y + z * z - one).is_positive(), "a Bloch vector is too long")
        return [[one + z, x - i * y], [x + i * y, one - z]]
    if "ket" in state:
        require_exact_dimension(len(state["ket"]))
        return outer_product([field.entry(entry) for entry in state["ket"]])
    require_exact_dimension(len(state["matrix"]))
    return [[field.entry(entry) for entry in row] for row in state["matrix"]]


def require_exact_dimension(n: int) -> None:
    require(n <= MAX_EXACT_DIM, "the dimension is too large for an exact value")


def outer_product(ket: Sequence[Algebraic]) -> ExactMatrix:
    return [[a * b.conjugate() for b in ket] for a in ket]


def ldl_factors(
    gram: list[list[Any]], is_nonzero: Callable[[Any], bool]
) -> tuple[list[Any], list[Any]]:
    """Return vectors v_x and positive numbers D_k with G_xy = sum_k conj(v_x[k]) D_k v_y[k].

    This is the LDL^H factorisation of a positive semidefinite matrix G. Each pivot gives one D_k,
    and its row over the pivot gives entry k of every vector. A zero pivot has a zero row, so it
    gives nothing, and the vectors have as many entries as G has rank.
    """
    m = len(gram)
    rows = []
    metric = []
    for k in range(m):
        pivot = gram[k][k]
        if is_nonzero(pivot):
            row = [entry / pivot for entry in gram[k]]
            rows.append(row)
            metric.append(pivot)
            gram = [[gram[x][y] - gram[x][k] * row[y] for y in range(m)] for x in range(m)]
    vectors = [[row[x] for row in rows] for x in range(m)]
    return vectors, metric


# --------------------------------------------------------------------------------------------------
# 7. Number fields
# --------------------------------------------------------------------------------------------------


class NumberField:
    """The field Q(theta, i), where theta is a real root of the file's polynomial, the modulus.

    The file's "root" gives theta to within one unit in its last decimal place. The modulus must
    change sign over that interval, so the interval contains a root.

    The modulus need not be irreducible, and the interval may contain several roots. An equation is
    accepted only if it holds modulo the modulus, and then it holds at every root. A sign is
    accepted only if it is the same over the whole interval. So any root there can serve as theta.

    The checker does not search for the roots and the roots of unity that expressions need. The file
    lists them as "radicals", and `verified_radical` verifies each one where it is used.
    """

    def __init__(self, node: Any) -> None:
        as_object(node, "the field", ("polynomial", "root", "radicals"))
        self.modulus = read_polynomial(node["polynomial"])
        require(len(self.modulus) > 1, "the field's polynomial is constant")
        self.theta = enclosed_root(self.modulus, node["root"])
        self.zero = Algebraic(self, ZERO, ZERO)
        self.one = Algebraic(self, ONE, ZERO)
        self.i = Algebraic(self, ZERO, ONE)
        require(type(node["radicals"]) is list, "the radicals are malformed")
        self.radicals = [self.element(radical) for radical in node["radicals"]]
        self.radical_discs = [radical.disc() for radical in self.radicals]
        #: The indices of the radicals that have been verified so far.
        self.used: set[int] = set()
        self.cache: dict[str, Algebraic] = {}

    def element(self, node: Any) -> Algebraic:
        """Read a(theta) + i b(theta) from [the coefficients of a, the coefficients of b]."""
        real, imaginary = as_list(node, "an exact number", 2)
        return self.reduced(read_polynomial(real), read_polynomial(imaginary))

    def matrix(self, node: Any, n: int) -> ExactMatrix:
        return [[self.element(entry) for entry in row] for row in as_square(node, "a matrix", n)]

    def reduced(self, real: Polynomial, imaginary: Polynomial, pi_power: int = 0) -> Algebraic:
        """Make a number from the remainders of two polynomials after division by the modulus."""
        _, real = divide(real, self.modulus)
        _, imaginary = divide(imaginary, self.modulus)
        for coefficient in real + imaginary:
            length = (coefficient.numerator * coefficient.denominator).bit_length()
            require(length < MAX_BITS, "a number is too long")
        return Algebraic(self, real, imaginary, pi_power)

    def entry(self, node: Any) -> Algebraic:
        """Read an entry of the ensemble exactly, with the meaning that it has in Part I."""
        if type(node) is str:
            return self.number(node)
        if type(node) is dict:
            return self.constant(double(node["re"])) + self.i * self.constant(double(node["im"]))
        return self.constant(double(node))

    def number(self, text: str) -> Algebraic:
        """Evaluate an expression, whose value may have no factor of pi left."""
        if text not in self.cache:
            value = evaluate(text, self)
            value.require_algebraic()
            self.cache[text] = value
        return self.cache[text]

    def evaluated(self, polynomial: Sequence[Fraction], value: Algebraic) -> Algebraic:
        """Return polynomial(value), by Horner's rule."""
        total = self.zero
        for coefficient in reversed(polynomial):
            total = total * value + self.constant(coefficient)
        return total

    # `evaluate` calls the next four methods.

    def constant(self, value: Fraction) -> Algebraic:
        return Algebraic(self, trimmed([value]), ZERO)

    def pi(self) -> Algebraic:
        return Algebraic(self, ONE, ZERO, pi_power=1)

    def root(self, value: Algebraic, degree: int) -> Algebraic:
        """Return the principal root of a value >= 0, which is the only r >= 0 with r^k = value."""
        if degree == 1 or value.is_zero():
            return value
        radical = self.verified_radical(value.disc().root(degree), degree, value)
        require(radical.is_positive(), "a root is not positive")
        return radical

    def exp(self, value: Algebraic) -> Algebraic:
        """Return exp(i pi a/b), which is a solution of r^(2b) = 1. Other arguments are refused."""
        if value.is_zero():
            return self.one
        is_rational_angle = value.pi_power == 1 and value.re == ZERO and len(value.im) == 1
        require(is_rational_angle, "a number is not algebraic")
        ratio = value.im[0]  # This is a/b.
        require(ratio.denominator <= MAX_EXPONENT, "an angle's denominator is too large")
        bits = self.theta.bits
        target = (enclosed_pi(bits) * Disc.around(0, ratio % 2, bits)).exp()
        return self.verified_radical(target, 2 * ratio.denominator, self.one)

    def verified_radical(self, target: Disc, degree: int, radicand: Algebraic) -> Algebraic:
        """Return the solution of r^k = radicand that lies in `target`, where k is the degree.

        A radical of the file is taken if it solves the equation exactly, and differs from every
        number in `target` by less than about 10^-20 |r|. Two different solutions differ by at least
        2 sin(pi/k) |r|, and k <= 2 MAX_EXPONENT, so no other solution is so close.
        """
        for index, radical in enumerate(self.radicals):
            distance = (self.radical_discs[index] - target).magnitude()
            if distance * 10**20 < target.magnitude():
                is_solution = radical.power(degree).equals(radicand)
                require(is_solution, "a radical is not the root that it stands for")
                self.used.add(index)
                return radical
        raise Invalid("a radical is missing")


def enclosed_root(polynomial: Polynomial, text: str) -> Disc:
    """Enclose a root of f within h of a decimal t, where h is one unit in the last place of t.

    The condition is f(t - h) f(t + h) < 0. The intermediate value theorem then gives the root.
    """
    t = fraction(text)
    _, _, decimals = text.partition(".")
    h = Fraction(1, 10 ** len(decimals))
    left = sum(c * (t - h) ** k for k, c in enumerate(polynomial))
    right = sum(c * (t + h) ** k for k, c in enumerate(polynomial))
    require(left * right < 0, "the field's polynomial has no root there")
    bits = 4 * len(decimals) + 128
    return Disc.around(t, 0, bits).widened(math.ceil(h * 2**bits))


@dataclass(frozen=True)
class Algebraic:
    """The number (re(theta) + i im(theta)) pi^pi_power, where re and im are reduced polynomials.

    The power of pi is carried only so that an angle such as 2*pi/3 can reach `NumberField.exp`.
    Everywhere else, `require_algebraic` refuses it.
    """

    field: NumberField
    re: Polynomial
    im: Polynomial
    pi_power: int = 0

    def is_zero(self) -> bool:
        """Return whether both polynomials are zero, which proves that the number is zero.

        If the modulus is reducible, other polynomials may vanish at theta too. Such a number has
        neither a sign nor an inverse here, so a proof that needs one of those is refused.
        """
        return self.re == ZERO and self.im == ZERO

    def __bool__(self) -> bool:
        return not self.is_zero()

    def equals(self, other: Algebraic) -> bool:
        return (self - other).is_zero()

    def is_positive(self) -> bool:
        """Return True only if the number is real and positive. An undecided sign is refused."""
        if self.im != ZERO or self.is_zero():
            return False
        disc = self.disc()
        require(abs(disc.re) > disc.radius, "the field's root has too few digits to decide a sign")
        return disc.re > 0

    def require_algebraic(self) -> None:
        require(self.pi_power == 0 or self.is_zero(), "a number is not algebraic")

    def disc(self) -> Disc:
        """Enclose the number, by Horner's rule on the disc of theta."""
        self.require_algebraic()
        theta = self.field.theta
        coefficients = list(zip_longest(self.re, self.im, fillvalue=Fraction(0)))
        total = Disc.zero(theta.bits)
        for real, imaginary in reversed(coefficients):
            total = total * theta + Disc.around(real, imaginary, theta.bits)
        return total

    def real(self) -> Algebraic:
        return Algebraic(self.field, self.re, ZERO, self.pi_power)

    def conjugate(self) -> Algebraic:
        return Algebraic(self.field, self.re, negate(self.im), self.pi_power)

    def __add__(self, other: Algebraic) -> Algebraic:
        if self.is_zero():
            return other
        if other.is_zero():
            return self
        require(self.pi_power == other.pi_power, "a number is not algebraic")
        return Algebraic(self.field, add(self.re, other.re), add(self.im, other.im), self.pi_power)

    def __neg__(self) -> Algebraic:
        return Algebraic(self.field, negate(self.re), negate(self.im), self.pi_power)

    def __sub__(self, other: Algebraic) -> Algebraic:
        return self + (-other)

    def __mul__(self, other: Algebraic) -> Algebraic:
        real = subtract(multiply(self.re, other.re), multiply(self.im, other.im))
        imaginary = add(multiply(self.re, other.im), multiply(self.im, other.re))
        return self.field.reduced(real, imaginary, self.pi_power + other.pi_power)

    def __truediv__(self, other: Algebraic) -> Algebraic:
        return self * other.inverse()

    def inverse(self) -> Algebraic:
        """Invert a real number modulo the modulus, and any other by 1/z = conj(z) / |z|^2."""
        if self.im != ZERO:
            square = self * self.conjugate()
            return self.conjugate() * square.inverse()
        inverse = modular_inverse(self.re, self.field.modulus)
        return self.field.reduced(inverse, ZERO, -self.pi_power)

    def power(self, exponent: int) -> Algebraic:
        """Raise the number to a whole power, by squaring once for each binary digit."""
        result = self.field.one
        for digit in f"{exponent:b}":
            result = result * result
            if digit == "1":
                result = result * self
        return result


ExactMatrix = list[list[Algebraic]]

# --------------------------------------------------------------------------------------------------
# 8. Polynomials with rational coefficients
# --------------------------------------------------------------------------------------------------

#: The coefficients run from the constant up, and the last one is never zero.
Polynomial = tuple[Fraction, ...]
ZERO: Polynomial = ()
ONE: Polynomial = (Fraction(1),)


def read_polynomial(node: Any) -> Polynomial:
    coefficients = as_list(node, "a polynomial")
    require(len(coefficients) <= MAX_DEGREE + 1, "a degree is too high")
    return trimmed([fraction(coefficient) for coefficient in coefficients])


def trimmed(coefficients: Sequence[Fraction]) -> Polynomial:
    """Make a polynomial, by dropping the zeros at the end of the coefficients."""
    length = len(coefficients)
    while length > 0 and coefficients[length - 1] == 0:
        length -= 1
    return tuple(coefficients[:length])


def add(f: Polynomial, g: Polynomial) -> Polynomial:
    return trimmed([a + b for a, b in zip_longest(f, g, fillvalue=Fraction(0))])


def negate(f: Polynomial) -> Polynomial:
    return tuple(-a for a in f)


def subtract(f: Polynomial, g: Polynomial) -> Polynomial:
    return add(f, negate(g))


def multiply(f: Polynomial, g: Polynomial) -> Polynomial:
    if f == ZERO or g == ZERO:
        return ZERO
    product = [Fraction(0)] * (len(f) + len(g) - 1)
    for j, a in enumerate(f):
        for k, b in enumerate(g):
            product[j + k] += a * b
    return trimmed(product)


def divide(f: Polynomial, g: Polynomial) -> tuple[Polynomial, Polynomial]:
    """Return q and r with f = q g + r, where r has a lower degree than g, by long division."""
    quotient = [Fraction(0)] * max(0, len(f) - len(g) + 1)
    remainder = list(f)
    for j in reversed(range(len(quotient))):
        quotient[j] = remainder[j + len(g) - 1] / g[-1]
        for k, b in enumerate(g):
            remainder[j + k] -= quotient[j] * b
    return trimmed(quotient), trimmed(remainder)


def modular_inverse(f: Polynomial, modulus: Polynomial) -> Polynomial:
    """Return s with s f = 1 modulo the modulus, by the extended Euclidean algorithm.

    Each remainder r of the algorithm has a cofactor s with r = s f modulo the modulus. If the
    remainders reach a constant c that is not zero, the inverse is s / c. If they reach zero, f
    shares a root with the modulus, and that root may be theta.
    """
    previous_r, r = modulus, f
    previous_s, s = ZERO, ONE
    while len(r) > 1:
        quotient, remainder = divide(previous_r, r)
        previous_r, r = r, remainder
        previous_s, s = s, subtract(previous_s, multiply(quotient, s))
    require(r != ZERO, "a divisor may be zero")
    return tuple(coefficient / r[0] for coefficient in s)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
