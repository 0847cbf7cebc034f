"""Recheck a saved proof with the standard library alone: ``python -I checker.py PROOF.json``.

The proof claims lower <= P_guess <= upper, where P_guess is the maximum of sum_x Tr[E^x rho_x] over
POVMs.

* If the effects E^x are positive and sum to I, their score is at most P_guess.
* If sigma - rho_x is positive for all x, any POVM scores at most sum_x Tr[E^x sigma] = Tr sigma.

The witnesses are decimal fractions. The states may hold roots and cosines, so they are enclosed in
discs whose centres and radii are integers over a power of two. No floating-point operation takes
place.
"""

import ast
import json
import math
import re
import sys
from dataclasses import dataclass
from fractions import Fraction
from functools import lru_cache
from typing import Any


class Invalid(Exception):
    """The proof does not establish its bounds."""


def require(condition: object, failure: str) -> None:
    if not condition:
        raise Invalid(failure)


@dataclass(frozen=True)
class Disc:
    """The complex numbers within radius / 2^bits of (re + i im) / 2^bits.

    Operations enclose their results.
    """

    re: int
    im: int
    radius: int
    bits: int

    @staticmethod
    def around(real: Fraction | int, imaginary: Fraction | int, bits: int) -> "Disc":
        return Disc(round(real * 2**bits), round(imaginary * 2**bits), 1, bits)

    def __add__(self, other: "Disc") -> "Disc":
        return Disc(self.re + other.re, self.im + other.im, self.radius + other.radius, self.bits)

    def __sub__(self, other: "Disc") -> "Disc":
        return Disc(self.re - other.re, self.im - other.im, self.radius + other.radius, self.bits)

    def __mul__(self, other: "Disc") -> "Disc":
        real, imaginary = (
            self.re * other.re - self.im * other.im,
            self.re * other.im + self.im * other.re,
        )
        radius = self.size() * other.radius + other.size() * self.radius
        require(self.size().bit_length() < self.bits + 100_000, "a number is too large")
        return Disc(real >> self.bits, imaginary >> self.bits, (radius >> self.bits) + 3, self.bits)

    def __truediv__(self, other: "Disc") -> "Disc":
        least, square, one = (
            max(abs(other.re), abs(other.im)),
            other.re**2 + other.im**2,
            4**self.bits,
        )
        require(least > other.radius, "a divisor may be zero")
        radius = one * other.radius // (least * (least - other.radius)) + 3
        return self * Disc(one * other.re // square, -one * other.im // square, radius, self.bits)

    def size(self) -> int:
        """An upper bound on the modulus, times 2^bits."""
        return abs(self.re) + abs(self.im) + self.radius

    def conjugate(self) -> "Disc":
        return Disc(self.re, -self.im, self.radius, self.bits)

    def real_range(self) -> tuple[Fraction, Fraction]:
        return Fraction(self.re - self.radius, 2**self.bits), Fraction(
            self.re + self.radius, 2**self.bits
        )

    def root(self, degree: int) -> "Disc":
        """The principal root.

        Over a disc on the positive axis, it moves furthest at the left end.
        """

        def floor_root(value: int) -> int:  # Newton's method, from above.
            target = value << self.bits * (degree - 1)
            x = 1 << -(-target.bit_length() // degree)
            while x and (smaller := ((degree - 1) * x + target // x ** (degree - 1)) // degree) < x:
                x = smaller
            return x

        if degree == 1:
            return self
        left = self.re - abs(self.im) - self.radius
        if left <= 0:
            return Disc(0, 0, floor_root(self.size()) + 1, self.bits)
        return Disc(floor_root(self.re), 0, floor_root(self.re) - floor_root(left) + 2, self.bits)

    def exp(self) -> "Disc":
        """Halve the argument until it is below 2^-32, sum Taylor's series, and square back."""
        halvings = max(0, self.size().bit_length() - self.bits) + 32
        require(halvings < 48, "the argument of a function is too large")
        z = self * Disc.around(Fraction(1, 2**halvings), 0, self.bits)
        total = term = Disc.around(1, 0, self.bits)
        for k in range(1, self.bits // 31 + 2):
            term = term * z * Disc.around(Fraction(1, k), 0, self.bits)
            total += term
        total += Disc(0, 0, term.size(), self.bits)  # The tail is below the last term.
        for _ in range(halvings):
            total *= total
        return total


@lru_cache
def pi(bits: int) -> Disc:
    """Machin's formula, 16 arctan(1/5) - 4 arctan(1/239).

    Each term and each tail is off by under one unit.
    """
    odd = range(1, bits // 2 + 4, 2)
    terms = [
        (-1) ** (k // 2) * (c << bits) // (k * x**k) for c, x in ((16, 5), (-4, 239)) for k in odd
    ]
    return Disc(sum(terms), 0, len(terms) + 2, bits)


def number(entry: Any, bits: int) -> Disc:
    """A JSON number is a double, {"re", "im"} a pair of them, and a string an expression."""
    if isinstance(entry, str):
        require(
            len(entry) <= 4000 and re.fullmatch(r"[-+*/().0-9A-Za-z]+", entry),
            "an expression is not allowed",
        )
        return expression(entry, bits)
    parts = entry if isinstance(entry, dict) else {"re": entry, "im": 0}
    require(
        all(type(parts[key]) in (int, float) for key in ("re", "im")), "an entry is not a number"
    )
    return Disc.around(Fraction(parts["re"]), Fraction(parts["im"]), bits)


@lru_cache(maxsize=4096)
def expression(text: str, bits: int) -> Disc:
    zero, one, i = Disc(0, 0, 0, bits), Disc.around(1, 0, bits), Disc.around(0, 1, bits)

    def visit(node: ast.expr) -> Disc:
        match node:
            case ast.Constant():
                literal = text[node.col_offset : node.end_col_offset]
                require(
                    not re.search(r"[eE][-+]?0*[1-9]\d{4}", literal), "a power of ten is too large"
                )
                return Disc.around(Fraction(literal), 0, bits)
            case ast.Name("i" | "pi" as name):
                return i if name == "i" else pi(bits)
            case ast.UnaryOp(ast.UAdd() | ast.USub() as sign, operand):
                return visit(operand) if isinstance(sign, ast.UAdd) else zero - visit(operand)
            case ast.BinOp(left, ast.Pow(), right):
                exponent = fraction(text[right.col_offset : right.end_col_offset])
                require(
                    max(abs(exponent.numerator), exponent.denominator) <= 1000,
                    "an exponent is too large",
                )
                power = math.prod(
                    [visit(left).root(exponent.denominator)] * abs(exponent.numerator), start=one
                )
                return power if exponent >= 0 else one / power
            case ast.BinOp(left, ast.Add() | ast.Sub() | ast.Mult() | ast.Div() as op, right):
                a, b, kind = visit(left), visit(right), type(op)
                return (
                    a + b
                    if kind is ast.Add
                    else a - b
                    if kind is ast.Sub
                    else a * b
                    if kind is ast.Mult
                    else a / b
                )
            case ast.Call(ast.Name("sqrt" | "exp" as name), [argument], []):
                return visit(argument).root(2) if name == "sqrt" else visit(argument).exp()
            case ast.Call(ast.Name("cos" | "sin" | "tan" as name), [argument], []):
                up = (i * visit(argument)).exp()
                cos, sin = (up + one / up) / (one + one), (up - one / up) / (i + i)
                return cos if name == "cos" else sin if name == "sin" else sin / cos
        raise Invalid(f"cannot read {text[:40]!r}")

    return visit(ast.parse(text, mode="eval").body)


def operators(states: list[dict[str, Any]], bits: int) -> list[list[list[Disc]]]:
    """The rho_x: each state's Hermitian part over its trace, times its share of the priors."""
    zero, one, i = Disc(0, 0, 0, bits), Disc.around(1, 0, bits), Disc.around(0, 1, bits)
    require(len({"prior" in state for state in states}) == 1, "only some states have a prior")
    priors = [number(state.get("prior", 1), bits) for state in states]
    total, result = sum(priors, zero), []
    for state, prior in zip(states, priors, strict=True):
        require(len(state.keys() - {"label", "prior"}) == 1, "a state must have one form")
        if "ket" in state:
            ket = [number(entry, bits) for entry in state["ket"]]
            matrix = [[a * b.conjugate() for b in ket] for a in ket]
        elif "bloch" in state:
            x, y, z = (number(entry, bits) for entry in state["bloch"])
            square = x * x + y * y + z * z
            beyond = {end > 1 + Fraction(1, 10**12) for end in square.real_range()}
            require(len(beyond) == 1, "a Bloch vector's length is undecided")
            t = square.root(2) if True in beyond else one  # Shorten a vector that is too long.
            matrix = [[t + z, x - i * y], [x + i * y, t - z]]
        else:
            matrix = [[number(entry, bits) for entry in row] for row in state["matrix"]]
        n = range(len(matrix))
        require(all(len(row) == len(n) for row in matrix), "a matrix is not square")
        twice = [[matrix[j][k] + matrix[k][j].conjugate() for k in n] for j in n]
        scale = prior / total / sum((twice[k][k] for k in n), zero)
        scale = (scale + scale.conjugate()) / (one + one)
        result.append([[scale * entry for entry in row] for row in twice])
    return result


def positive_definite(matrix: list[list[Disc]]) -> bool:
    """A Hermitian matrix is positive definite if elimination meets only positive pivots."""
    while matrix:
        (pivot, *top), *rest = matrix
        if pivot.re <= pivot.radius:
            return False
        ratios = [row[0] / pivot for row in rest]
        matrix = [
            [a - r * b for a, b in zip(row[1:], top, strict=True)]
            for r, row in zip(ratios, rest, strict=True)
        ]
    return True


def fraction(text: str) -> Fraction:
    require(re.fullmatch(r"-?[0-9]+([./][0-9]+)?", text), f"{text[:40]!r} is not a fraction")
    return Fraction(text)


def witness(
    given: dict[str, Any], n: int, name: str
) -> dict[tuple[int, int], tuple[Fraction, Fraction]]:
    real, imaginary = (
        [[fraction(entry) for entry in row] for row in given[part]] for part in ("re", "im")
    )
    require(
        {len(real), len(imaginary), *map(len, real + imaginary)} == {n},
        f"{name} has the wrong size",
    )
    entries = {(j, k): (real[j][k], imaginary[j][k]) for j in range(n) for k in range(n)}
    require(
        all(entries[k, j] == (a, -b) for (j, k), (a, b) in entries.items()),
        f"{name} is not Hermitian",
    )
    return entries


def bounds(proof: dict[str, Any]) -> tuple[Fraction, Fraction]:
    """The bounds on P_guess that the proof's witnesses establish."""
    bits = 1024 + 8 * len(proof["sigma"]["re"][0][0])
    require(list(proof["ensemble"]) == ["states"], "the ensemble has keys besides 'states'")
    rho = operators(proof["ensemble"]["states"], bits)
    n = range(len(rho[0]))
    require(
        len(proof["povm"]) == len(rho) and all(len(r) == len(n) for r in rho),
        "the sizes do not match",
    )
    effects = [witness(effect, len(n), f"effect {x}") for x, effect in enumerate(proof["povm"])]
    sigma, score = witness(proof["sigma"], len(n), "sigma"), Disc(0, 0, 0, bits)
    for j, k in sigma:
        total = [sum(effect[j, k][part] for effect in effects) for part in (0, 1)]
        require(total == [j == k, 0], "the effects do not sum to the identity")
    for x, (effect, state) in enumerate(zip(effects, rho, strict=True)):
        enclosed = [[Disc.around(*effect[j, k], bits) for k in n] for j in n]
        require(positive_definite(enclosed), f"effect {x} is not positive definite")
        slack = [[Disc.around(*sigma[j, k], bits) - state[j][k] for k in n] for j in n]
        require(positive_definite(slack), f"sigma is not above state {x}")
        score = sum((enclosed[j][k] * state[k][j] for j, k in sigma), score)
    return score.real_range()[0], sum((sigma[k, k][0] for k in n), Fraction(0))


def recheck(proof: dict[str, Any]) -> tuple[Fraction, Fraction]:
    """Return the claimed bounds if they are proved. Otherwise raise `Invalid`."""
    try:
        require(proof["format"] == 1, "this checker reads format 1")
        (lower, upper), claimed = (
            bounds(proof),
            (fraction(proof["lower"]), fraction(proof["upper"])),
        )
    except (
        ArithmeticError,
        AttributeError,
        LookupError,
        RecursionError,
        SyntaxError,
        TypeError,
        ValueError,
    ) as error:
        raise Invalid(f"the proof is malformed ({type(error).__name__}: {error})") from None
    require(claimed[0] <= lower, "the lower bound is above the POVM's score")
    require(claimed[1] >= upper, "the upper bound is below the trace of sigma")
    return claimed


if __name__ == "__main__":
    with open(sys.argv[1], encoding="utf-8") as file:
        document = json.load(file)
    try:
        recheck(document)
    except Invalid as failure:
        sys.exit(f"NOT PROVED: {failure}")
    print(f"Proved: {document['lower']} <= P_guess <= {document['upper']}")
