"""Recheck a saved proof with the standard library alone: ``python -I checker.py PROOF.json``.

The proof claims lower <= P_guess <= upper, where P_guess is the maximum of sum_x Tr[E^x rho_x] over
POVMs. `STATEMENTS` says how the rho_x follow from the file.

* The ensemble must be one: no prior and no eigenvalue of a state is below -SLACK.
* If the effects E^x are positive and sum to I, their score is at most P_guess.
* If sigma - rho_x is positive for all x, any POVM scores at most sum_x Tr[E^x sigma] = Tr sigma.

The witnesses are decimal fractions. The states may hold roots and cosines, so they are enclosed in
discs whose centres and radii are integers over a power of two. No floating-point operation takes
place. In format 3, a second POVM and sigma have entries in a number field, and their two bounds
meet, which gives P_guess exactly. Whatever in the file is not verified is refused, except for the
states' labels.
"""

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

#: How far rounded input may be from an ensemble.
SLACK = Fraction(1, 10**12)
SLACK_NOTE = "The priors and states are valid, up to a slack of 1e-12 for rounded input."

_MEANING = (
    "lower <= P_guess <= upper for the ensemble in this file. A JSON number is the binary double "
    "that it denotes, and a string is an exact expression. Priors are divided by their sum, kets "
    "by their norm, and the Hermitian parts of matrices by their trace. A Bloch vector is "
    "shortened to 1 if its squared length exceeds 1 + 1e-12."
)
#: By format, the only statement that a file may make.
STATEMENTS = {
    1: _MEANING,
    2: _MEANING + " If the slack for rounded input lifts P_guess above 1, it counts as 1. If there "
    "is a Gram matrix, the bounds hold for all kets with those overlaps too.",
}
STATEMENTS[3] = STATEMENTS[2] + (
    " P_guess is a root of exact.value.polynomial, whose coefficients run from the constant up, and"
    " equals exact.value.expression if there is one."
)

MAX_BYTES = 2**28
MAX_STATES = 1000
MAX_WORK = 2**21  # Of m n^3, which is what the eliminations cost.
MAX_LENGTH = 10_000  # Of an expression.
MAX_PLACES = 1100  # Of a witness's entries, which set the precision.
MAX_EXPONENT = 1000
MAX_DEGREE = 24  # Of a number field,
MAX_EXACT_DIM = 9  # and the size of an ensemble over it.
MAX_EXACT_STATES = 64
MAX_BITS = 100_000  # Of any number's whole part.


class Invalid(Exception):
    """The proof does not establish its bounds."""


class Unreadable(Invalid):
    """The file is no proof at all, or is past the limits of one."""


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
        real = self.re * other.re - self.im * other.im
        imaginary = self.re * other.im + self.im * other.re
        radius = self.size() * other.radius + other.size() * self.radius
        require(self.size().bit_length() < self.bits + MAX_BITS, "a number is too large")
        return Disc(real >> self.bits, imaginary >> self.bits, (radius >> self.bits) + 3, self.bits)

    def __truediv__(self, other: "Disc") -> "Disc":
        least = max(abs(other.re), abs(other.im))
        square = other.re**2 + other.im**2
        one = 4**self.bits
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

    def may_be_real(self) -> bool:
        return abs(self.im) <= self.radius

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


Matrix = list[list[Disc]]
#: The real and imaginary parts of a Hermitian matrix, by row and column.
Witness = dict[tuple[int, int], tuple[Fraction, Fraction]]


def fields(node: Any, name: str, required: Collection[str], optional: Collection[str] = ()) -> Any:
    """An object with these keys and no others."""
    require(type(node) is dict and node.keys() >= set(required), f"{name} is malformed")
    allowed = [*required, *optional]
    require(node.keys() <= set(allowed), f"{name} has keys besides {', '.join(allowed)}")
    return node


def items(node: Any, name: str, count: int | None = None) -> list[Any]:
    """A list that is not empty, and of this length if one is given."""
    require(type(node) is list and node, f"{name} is malformed")
    require(count in (None, len(node)), f"the sizes do not match in {name}")
    return list(node)


def fraction(text: Any) -> Fraction:
    plain = type(text) is str and re.fullmatch(r"-?[0-9]+([./][0-9]+)?", text)
    require(plain, f"{ascii(text)[:40]} is not a fraction")
    return Fraction(text)


def number(entry: Any, bits: int) -> Disc:
    """A JSON number is a double, {"re", "im"} a pair of them, and a string an expression."""
    if type(entry) is str:
        return expression(entry, bits)
    parts = (
        fields(entry, "a number", ("re", "im")) if type(entry) is dict else {"re": entry, "im": 0}
    )
    require(all(type(part) in (int, float) for part in parts.values()), "an entry is not a number")
    return Disc.around(Fraction(float(parts["re"])), Fraction(float(parts["im"])), bits)


class Discs:
    """What `evaluate` needs, besides + - * /, for numbers that are discs."""

    root, exp = staticmethod(Disc.root), staticmethod(Disc.exp)

    def __init__(self, bits: int) -> None:
        self.bits, self.one, self.i = bits, Disc.around(1, 0, bits), Disc.around(0, 1, bits)

    def constant(self, value: Fraction) -> Disc:
        return Disc.around(value, 0, self.bits)

    def pi(self) -> Disc:
        return pi(self.bits)


@lru_cache(maxsize=4096)
def expression(text: str, bits: int) -> Disc:
    disc: Disc = evaluate(text, Discs(bits))
    return disc


def evaluate(text: str, numbers: Any) -> Any:
    """An expression, in `Discs` or in a `NumberField`."""
    allowed = len(text) <= MAX_LENGTH and re.fullmatch(r"[-+*/().0-9A-Za-z]+", text)
    require(allowed, "an expression is not allowed")
    one, i = numbers.one, numbers.i

    def visit(node: ast.expr) -> Any:
        match node:
            case ast.Constant():
                literal = text[node.col_offset : node.end_col_offset]
                huge = re.search(r"[eE][-+]?0*[1-9]\d{4}", literal)
                require(not huge, "a power of ten is too large")
                return numbers.constant(Fraction(literal))
            case ast.Name("i" | "pi" as name):
                return i if name == "i" else numbers.pi()
            case ast.UnaryOp(ast.UAdd(), operand):
                return visit(operand)
            case ast.UnaryOp(ast.USub(), operand):
                return numbers.constant(Fraction(0)) - visit(operand)
            case ast.BinOp(left, ast.Add(), right):
                return visit(left) + visit(right)
            case ast.BinOp(left, ast.Sub(), right):
                return visit(left) - visit(right)
            case ast.BinOp(left, ast.Mult(), right):
                return visit(left) * visit(right)
            case ast.BinOp(left, ast.Div(), right):
                return visit(left) / visit(right)
            case ast.BinOp(left, ast.Pow(), right):
                exponent = fraction(text[right.col_offset : right.end_col_offset])
                above, below = exponent.as_integer_ratio()
                require(max(abs(above), below) <= MAX_EXPONENT, "an exponent is too large")
                power = math.prod([numbers.root(visit(left), below)] * abs(above), start=one)
                return power if above >= 0 else one / power
            case ast.Call(ast.Name("sqrt"), [argument], []):
                return numbers.root(visit(argument), 2)
            case ast.Call(ast.Name("exp"), [argument], []):
                return numbers.exp(visit(argument))
            case ast.Call(ast.Name("cos" | "sin" | "tan" as name), [argument], []):
                up = numbers.exp(i * visit(argument))
                cos = (up + one / up) / (one + one)
                sin = (up - one / up) / (i + i)
                return sin / cos if name == "tan" else {"cos": cos, "sin": sin}[name]
        raise Invalid(f"cannot read {text[:40]!r}")

    return visit(ast.parse(text, mode="eval").body)


def positive_definite(matrix: Matrix) -> bool:
    """A Hermitian matrix is positive definite if elimination meets only positive pivots.

    Only the lower triangle is needed, and kept.
    """
    rows = [row[: j + 1] for j, row in enumerate(matrix)]
    while rows:
        (pivot,), *rows = rows
        if pivot.re <= pivot.radius:
            return False
        inverse = Disc.around(1, 0, pivot.bits) / pivot
        top = [row[0].conjugate() * inverse for row in rows]
        rows = [[a - row[0] * b for a, b in zip(row[1:], top, strict=False)] for row in rows]
    return True


def prior_shares(states: list[Any], bits: int) -> list[Disc]:
    """The priors over their sum."""
    require(len({"prior" in state for state in states}) == 1, "only some states have a prior")
    priors = [number(state.get("prior", 1), bits) for state in states]
    total = sum(priors, Disc(0, 0, 0, bits))
    require(total.re > total.radius, "the priors' sum is not positive")
    shares = [prior / total for prior in priors]
    for x, (prior, share) in enumerate(zip(priors, shares, strict=True)):
        require(prior.may_be_real(), f"prior {x} is not real")
        require(min(share.real_range()) >= -SLACK, f"prior {x} is negative")
    return [real_part(share) for share in shares]


def real_part(disc: Disc) -> Disc:
    return Disc(disc.re, 0, disc.radius, disc.bits)


def unit_ket(entries: Any, name: str, n: int, bits: int) -> list[Disc]:
    ket = [number(entry, bits) for entry in items(entries, name, n)]
    norm = sum((a * a.conjugate() for a in ket), Disc(0, 0, 0, bits)).root(2)
    return [a / norm for a in ket]


def density_matrix(state: Any, name: str, n: int, bits: int) -> Matrix:
    """Kets and Bloch vectors give states by construction. A matrix must be checked."""
    one, i = Disc.around(1, 0, bits), Disc.around(0, 1, bits)
    require(len(state.keys() - {"label", "prior"}) == 1, f"{name} must have one form")
    if "ket" in state:
        ket = unit_ket(state["ket"], name, n, bits)
        return [[a * b.conjugate() for b in ket] for a in ket]
    if "bloch" in state:
        require(n == 2, f"the sizes do not match in {name}")
        vector = [number(entry, bits) for entry in items(state["bloch"], name, 3)]
        require(all(entry.may_be_real() for entry in vector), f"{name} is not real")
        x, y, z = map(real_part, vector)
        square = x * x + y * y + z * z
        too_long = {end > 1 + SLACK for end in square.real_range()}
        require(len(too_long) == 1, f"the length of {name} is undecided")
        t = square.root(2) if True in too_long else one
        return [
            [entry / (t + t) for entry in row] for row in ([t + z, x - i * y], [x + i * y, t - z])
        ]
    rows = [items(row, name, n) for row in items(state["matrix"], name, n)]
    given = [[number(entry, bits) for entry in row] for row in rows]
    trace = real_part(sum((given[k][k] for k in range(n)), Disc(0, 0, 0, bits)))
    require(trace.re > trace.radius, f"the trace of {name} is not positive")
    half = one / (trace + trace)
    matrix = [[half * (given[j][k] + given[k][j].conjugate()) for k in range(n)] for j in range(n)]
    skew = (half * (given[j][k] - given[k][j].conjugate()) for j in range(n) for k in range(j + 1))
    require(max(entry.size() for entry in skew) <= SLACK * 2**bits, f"{name} is not Hermitian")
    raised = [list(row) for row in matrix]
    for k in range(n):
        raised[k][k] += Disc.around(SLACK, 0, bits)
    require(positive_definite(raised), f"{name} has a negative eigenvalue")
    return matrix


def overlap_margin(gram: Any, states: list[Any], n: int, bits: int) -> Fraction:
    """How far P_guess can differ between the file's kets and any with the overlaps `gram`.

    Let A = sqrt(p_x p_y) G_xy, and let d bound the difference of the two Gram matrices' entries.
    Weighted kets can be taken from sqrt A, so scores differ by at most 2 ||sqrt A - sqrt A'||_F.
    By Powers and Stormer, the square of that norm is at most ||A - A'||_1, which is at most m d.
    """
    count = len(states)
    require(all("ket" in state for state in states), "a Gram matrix needs kets beside it")
    kets = [unit_ket(state["ket"], "a ket", n, bits) for state in states]
    misfit = 0
    for bra, row in zip(kets, items(gram, "the Gram matrix", count), strict=True):
        for ket, entry in zip(kets, items(row, "the Gram matrix", count), strict=True):
            products = (a.conjugate() * b for a, b in zip(bra, ket, strict=True))
            misfit = max(misfit, (sum(products, Disc(0, 0, 0, bits)) - number(entry, bits)).size())
    require(misfit <= SLACK * 2**bits, "the kets do not have the overlaps of the Gram matrix")
    return 2 * max(Disc(count * misfit, 0, 0, bits).root(2).real_range())


def witness(given: Any, name: str, n: int) -> Witness:
    fields(given, name, ("re", "im"))
    real, imaginary = (
        [[fraction(entry) for entry in items(row, name, n)] for row in items(given[part], name, n)]
        for part in ("re", "im")
    )
    entries = {(j, k): (real[j][k], imaginary[j][k]) for j in range(n) for k in range(n)}
    hermitian = all(entries[k, j] == (a, -b) for (j, k), (a, b) in entries.items())
    require(hermitian, f"{name} is not Hermitian")
    return entries


def enclosed(entries: Witness, n: int, bits: int) -> Matrix:
    return [[Disc.around(*entries[j, k], bits) for k in range(n)] for j in range(n)]


def precision(places: int) -> int:
    """The bits to work with. Eliminations lose them in proportion to the witnesses' places."""
    return 1024 + 8 * min(places, MAX_PLACES)


def require_size(count: int, n: int) -> None:
    if count > MAX_STATES or count * n**3 > MAX_WORK:
        raise Unreadable(
            f"a proof takes at most {MAX_STATES:,} states with m n^3 <= {MAX_WORK:,}, and this "
            f"ensemble has m = {count:,} and n = {n:,}"
        )


def bounds(proof: dict[str, Any]) -> tuple[Fraction, Fraction]:
    """The bounds on P_guess that the proof's witnesses establish."""
    may_have = ("gram",) if proof["format"] > 1 else ()
    ensemble = fields(proof["ensemble"], "the ensemble", ("states",), may_have)
    states = items(ensemble["states"], "the ensemble")
    for x, state in enumerate(states):
        fields(state, f"state {x}", (), ("label", "prior", "ket", "bloch", "matrix"))
        require(type(state.get("label", "")) is str, f"the label of state {x} is not text")
    n = len(proof["sigma"]["re"])
    require_size(len(states), n)
    bits = precision(len(proof["sigma"]["re"][0][0]))

    sigma = witness(proof["sigma"], "sigma", n)
    listed = items(proof["povm"], "the POVM", len(states))
    effects = [witness(effect, f"effect {x}", n) for x, effect in enumerate(listed)]
    for j, k in sigma:
        total = [sum(parts) for parts in zip(*(effect[j, k] for effect in effects), strict=True)]
        require(total == [1 if j == k else 0, 0], "the effects do not sum to the identity")
    score, cover = Disc(0, 0, 0, bits), enclosed(sigma, n, bits)
    for x, share in enumerate(prior_shares(states, bits)):
        state = density_matrix(states[x], f"state {x}", n, bits)
        rho = [[share * entry for entry in row] for row in state]
        effect = enclosed(effects[x], n, bits)
        require(positive_definite(effect), f"effect {x} is not positive definite")
        slack = [[cover[j][k] - rho[j][k] for k in range(n)] for j in range(n)]
        require(positive_definite(slack), f"sigma is not above state {x}")
        score = sum((effect[j][k] * rho[k][j] for j, k in sigma), score)

    margin = overlap_margin(ensemble["gram"], states, n, bits) if "gram" in ensemble else 0
    lower = min(score.real_range()) - margin
    upper = sum(sigma[k, k][0] for k in range(n)) + margin + Fraction(0)
    if proof["format"] == 1:
        return lower, upper
    return min(lower, Fraction(1)), min(upper, Fraction(1))


# The exact value. It is checked after the bounds, so the ensemble is known to be well formed.

#: Coefficients from the constant up, with no zero at the end.
Polynomial = tuple[Fraction, ...]


def added(
    first: Sequence[Fraction], factor: Fraction | int, second: Sequence[Fraction]
) -> Polynomial:
    pairs = zip_longest(first, second, fillvalue=Fraction(0))
    total = [a + factor * b if factor and b else a for a, b in pairs]
    while total and not total[-1]:
        total.pop()
    return tuple(total)


def product(first: Polynomial, second: Polynomial) -> Polynomial:
    total: Polynomial = ()
    for coefficient in reversed(first):
        total = added((Fraction(0), *total), coefficient, second)
    return total


def divided(top: Polynomial, bottom: Polynomial) -> tuple[Polynomial, Polynomial]:
    """The quotient and the remainder."""
    quotient: Polynomial = ()
    while len(top) >= len(bottom):
        shift, factor = (Fraction(0),) * (len(top) - len(bottom)), top[-1] / bottom[-1]
        quotient = added(quotient, factor, (*shift, Fraction(1)))
        top = added(top, -factor, (*shift, *bottom))
    return quotient, top


@dataclass(frozen=True)
class Algebraic:
    """(re(theta) + i im(theta)) pi^pis. A factor of pi can only end up in an angle."""

    field: "NumberField"
    re: Polynomial
    im: Polynomial = ()
    pis: int = 0

    def __bool__(self) -> bool:
        return bool(self.re or self.im)

    def __add__(self, other: "Algebraic", sign: int = 1) -> "Algebraic":
        require(self.pis == other.pis or not (self and other), "a number is not algebraic")
        parts = added(self.re, sign, other.re), added(self.im, sign, other.im)
        return Algebraic(self.field, *parts, self.pis if self else other.pis)

    def __sub__(self, other: "Algebraic") -> "Algebraic":
        return self.__add__(other, -1)

    def __mul__(self, other: "Algebraic") -> "Algebraic":
        real = added(product(self.re, other.re), -1, product(self.im, other.im))
        imaginary = added(product(self.re, other.im), 1, product(self.im, other.re))
        (_, real), (_, imaginary) = (
            divided(part, self.field.modulus) for part in (real, imaginary)
        )
        longest = max((c.numerator * c.denominator for c in real + imaginary), key=abs, default=0)
        require(longest.bit_length() < MAX_BITS, "a number is too long")
        return Algebraic(self.field, real, imaginary, self.pis + other.pis)

    def __truediv__(self, other: "Algebraic") -> "Algebraic":
        return self * other.inverse()

    def inverse(self) -> "Algebraic":
        """Euclid's algorithm on the squared modulus. Each rest is its factor times that."""
        mirror = self.conjugate() if self.im else self.field.one
        rests, factors = (self.field.modulus, (self * mirror).re), [(), self.field.one.re]
        while len(rests[1]) > 1:
            quotient, rest = divided(*rests)
            rests = rests[1], rest
            factors = [factors[1], added(factors[0], -1, product(quotient, factors[1]))]
        require(rests[1], "a divisor may be zero")
        scaled = added((), 1 / rests[1][0], factors[1])
        return Algebraic(self.field, scaled, (), -self.pis - mirror.pis) * mirror

    def conjugate(self) -> "Algebraic":
        return Algebraic(self.field, self.re, added((), -1, self.im), self.pis)

    def real(self) -> "Algebraic":
        return Algebraic(self.field, self.re, (), self.pis)

    def disc(self) -> Disc:
        require(not (self and self.pis), "a number is not algebraic")
        theta = self.field.theta
        total = Disc(0, 0, 0, theta.bits)
        for a, b in reversed(list(zip_longest(self.re, self.im, fillvalue=Fraction(0)))):
            total = total * theta + Disc.around(a, b, theta.bits)
        return total

    def is_positive(self) -> bool:
        if self.im or not self:
            return False
        disc = self.disc()
        require(abs(disc.re) > disc.radius, "the field's root has too few digits to decide a sign")
        return disc.re > 0


class NumberField:
    """Q(theta, i), where theta is a root of the polynomial within one last digit of "root".

    Equations that hold modulo the polynomial hold for any root, and signs are decided for that
    whole interval. So the polynomial need not be irreducible, nor the root alone there. The file
    offers the "radicals" that the ensemble's expressions need, and each is verified on use.
    """

    def __init__(self, given: Any) -> None:
        fields(given, "the field", ("polynomial", "root", "radicals"))
        self.modulus = self.polynomial(given["polynomial"])
        require(len(self.modulus) > 1, "the field's polynomial is constant")
        middle, places = fraction(given["root"]), len(given["root"].partition(".")[2])
        step, bits = Fraction(1, 10**places), 4 * places + 128
        left, right = (
            sum(c * end**k for k, c in enumerate(self.modulus))
            for end in (middle - step, middle + step)
        )
        require(left * right < 0, "the field's polynomial has no root there")
        self.theta = Disc.around(middle, 0, bits) + Disc(0, 0, math.ceil(step * 2**bits), bits)
        self.one, self.i = self.constant(Fraction(1)), Algebraic(self, (), (Fraction(1),))
        require(type(given["radicals"]) is list, "the radicals are malformed")
        self.radicals = [self.element(node) for node in given["radicals"]]
        self.discs = [radical.disc() for radical in self.radicals]
        self.used: set[int] = set()
        self.known: dict[str | float, Algebraic] = {}

    @staticmethod
    def polynomial(node: Any) -> Polynomial:
        require(len(items(node, "a polynomial")) <= MAX_DEGREE + 1, "a degree is too high")
        return added((), 1, [fraction(coefficient) for coefficient in node])

    def element(self, node: Any) -> Algebraic:
        """The coefficients of its real part, and of its imaginary part."""
        real, imaginary = map(self.polynomial, items(node, "an exact number", 2))
        return Algebraic(self, real, imaginary) * self.one

    def number(self, entry: str | float) -> Algebraic:
        if entry not in self.known:
            value = (
                evaluate(entry, self)
                if type(entry) is str
                else self.constant(Fraction(float(entry)))
            )
            require(not (value and value.pis), "a number is not algebraic")
            self.known[entry] = value
        return self.known[entry]

    def entry(self, node: Any) -> Algebraic:
        if type(node) is dict:
            return self.number(node["re"]) + self.i * self.number(node["im"])
        return self.number(node)

    def constant(self, value: Fraction) -> Algebraic:
        return Algebraic(self, added((), 1, [value]))

    def pi(self) -> Algebraic:
        return Algebraic(self, self.one.re, (), 1)

    def evaluated(self, polynomial: Sequence[Fraction], value: Algebraic) -> Algebraic:
        total = self.constant(Fraction(0))
        for coefficient in reversed(polynomial):
            total = total * value + self.constant(coefficient)
        return total

    def root(self, value: Algebraic, degree: int) -> Algebraic:
        if degree == 1 or not value:
            return value
        radical = self.radical(value.disc().root(degree), degree, value)
        require(radical.is_positive(), "a root is not positive")
        return radical

    def exp(self, value: Algebraic) -> Algebraic:
        """Only of i pi a/b, which gives a root of unity of order 2b."""
        if not value:
            return self.one
        require(value.pis == 1 and not value.re and len(value.im) == 1, "a number is not algebraic")
        (turn,), bits = value.im, self.theta.bits
        require(turn.denominator <= MAX_EXPONENT, "an angle's denominator is too large")
        near = (pi(bits) * Disc.around(0, turn % 2, bits)).exp()
        return self.radical(near, 2 * turn.denominator, self.one)

    def radical(self, near: Disc, degree: int, power: Algebraic) -> Algebraic:
        """The root of `power` in this disc. Any other root is further off than is allowed here."""
        for k, (radical, disc) in enumerate(zip(self.radicals, self.discs, strict=True)):
            if (disc - near).size() * 10**20 < near.size():
                result = self.one
                for bit in f"{degree:b}":  # Square and multiply.
                    result = result * result * radical if bit == "1" else result * result
                require(not result - power, "a radical is not the root that it stands for")
                self.used.add(k)
                return radical
        raise Invalid("a radical is missing")


def positive_semidefinite(matrix: list[list[Algebraic]]) -> bool:
    """Hermitian, with pivots that are positive, or zero along with their whole row."""
    n = len(matrix)
    if any(matrix[j][k] - matrix[k][j].conjugate() for j in range(n) for k in range(j + 1)):
        return False
    while matrix:
        (pivot, *top), *rows = matrix
        if not (pivot.is_positive() if pivot else not any(top)):
            return False
        inverse = pivot.inverse() if any(top) else pivot
        top = [entry * inverse for entry in top]
        matrix = [[a - row[0] * b for a, b in zip(row[1:], top, strict=True)] for row in rows]
    return True


def frame(gram: list[list[Any]], is_nonzero: Callable[[Any], bool]) -> tuple[list[Any], list[Any]]:
    """Vectors v_x and a metric d with G_xy = sum_k conj(v_x[k]) d_k v_y[k], by elimination."""
    rows, metric = [], []
    for k in range(len(gram)):
        if is_nonzero(pivot := gram[k][k]):
            rows.append([entry / pivot for entry in gram[k]])
            metric.append(pivot)
            gram = [[a - row[k] * b for a, b in zip(row, rows[-1], strict=True)] for row in gram]
    return list(zip(*rows, strict=True)), metric


def exact_ensemble(
    ensemble: dict[str, Any], field: NumberField
) -> tuple[list[list[list[Algebraic]]], list[Algebraic]]:
    """The rho_x, and a diagonal metric D that is I unless overlaps are given.

    Then the true kets are sqrt(D) v_x. To avoid those roots, the effects sum to D, and the trace
    of a state or of sigma is taken with D.
    """
    states, metric = ensemble["states"], None
    require(len(states) <= MAX_EXACT_STATES, "there are too many states for an exact value")
    one, zero = field.one, field.constant(Fraction(0))
    kets = [
        [field.entry(a) for a in state.get("ket", ())] for state in states if "gram" not in ensemble
    ]
    if "gram" in ensemble:
        gram = [[field.entry(entry) for entry in row] for row in ensemble["gram"]]
        require(positive_semidefinite(gram), "the Gram matrix is not positive")
        kets, metric = frame(gram, bool)
    priors = [field.entry(state.get("prior", 1)) for state in states]
    rho = []
    for state, ket, prior in zip(states, kets, priors, strict=True):
        if "bloch" in state:
            x, y, z = (field.entry(entry) for entry in state["bloch"])
            require(not (x * x + y * y + z * z - one).is_positive(), "a Bloch vector is too long")
            given = [[one + z, x - field.i * y], [x + field.i * y, one - z]]
        elif "ket" in state:
            given = [[a * b.conjugate() for b in ket] for a in ket]
        else:
            given = [[field.entry(entry) for entry in row] for row in state["matrix"]]
        metric = metric or [one] * len(given)
        require(len(metric) <= MAX_EXACT_DIM, "the dimension is too large for an exact value")
        require(positive_semidefinite(given), "a state is not exactly positive")
        share = prior / (sum(priors, zero) * trace(given, metric))
        rho.append([[share * entry for entry in row] for row in given])
    return rho, metric or []


def trace(matrix: list[list[Algebraic]], metric: list[Algebraic]) -> Algebraic:
    first, *others = (matrix[k][k] * d for k, d in enumerate(metric))
    return sum(others, first)


def check_exact(proof: dict[str, Any], lower: Fraction, upper: Fraction) -> None:
    """A POVM scores exactly the trace of a feasible sigma, and that is the stated value."""
    exact = fields(proof["exact"], "the exact part", ("field", "sigma", "povm", "value"))
    field = NumberField(exact["field"])
    rho, metric = exact_ensemble(proof["ensemble"], field)
    n, zero = len(metric), field.constant(Fraction(0))
    sigma, *povm = (
        [
            [field.element(entry) for entry in items(row, "a row", n)]
            for row in items(node, "a matrix", n)
        ]
        for node in (exact["sigma"], *items(exact["povm"], "the exact POVM", len(rho)))
    )
    places, score = [(j, k) for j in range(n) for k in range(n)], zero
    for j, k in places:
        total = sum((effect[j][k] for effect in povm), zero)
        require(not total - (metric[j] if j == k else zero), "the exact effects are incomplete")
    for x, (effect, state) in enumerate(zip(povm, rho, strict=True)):
        require(positive_semidefinite(effect), f"exact effect {x} is not positive")
        slack = [[sigma[j][k] - state[j][k] for k in range(n)] for j in range(n)]
        require(positive_semidefinite(slack), f"the exact sigma is not above state {x}")
        score = sum((effect[j][k] * state[k][j] for j, k in places), score)
    require(not score - trace(sigma, metric), "the exact POVM does not score the trace of sigma")

    value = fields(exact["value"], "the value", ("polynomial",), ("expression",))
    polynomial = field.polynomial(value["polynomial"])
    require(polynomial and not field.evaluated(polynomial, score), "the value is not that root")
    if "expression" in value:
        require(type(value["expression"]) is str, "the value's expression is malformed")
        require(not field.number(value["expression"]) - score, "the value is not that expression")
    outside = field.constant(lower) - score, score - field.constant(upper)
    require(not any(side.is_positive() for side in outside), "the value is outside the bounds")
    require(len(field.used) == len(field.radicals), "a radical is never used")


def exact_statement(proof: dict[str, Any]) -> str | None:
    """In words, for a proof that has been checked."""
    if "exact" not in proof:
        return None
    value = proof["exact"]["value"]
    if "expression" in value:
        return f"P_guess = {value['expression']}"
    terms = [f"({c})*x**{k}" for k, c in enumerate(value["polynomial"])]
    return f"P_guess is a root of {' + '.join(reversed(terms))}"


def recheck(proof: dict[str, Any]) -> tuple[Fraction, Fraction]:
    """Return the claimed bounds if they are proved. Otherwise raise `Invalid`."""
    require_layout(proof)
    statement = STATEMENTS[proof["format"]]
    require(proof.get("statement", statement) == statement, "the statement is not the one checked")
    try:
        claimed_lower, claimed_upper = fraction(proof["lower"]), fraction(proof["upper"])
        lower, upper = bounds(proof)
        if "exact" in proof:
            check_exact(proof, lower, upper)
    except (
        ArithmeticError,
        LookupError,
        MemoryError,
        RecursionError,
        SyntaxError,
        TypeError,
        ValueError,
    ) as error:
        raise Invalid(f"the proof is malformed ({type(error).__name__}: {error})") from None
    require(claimed_lower <= lower, "the lower bound is above the POVM's score")
    require(claimed_upper >= upper, "the upper bound is below the trace of sigma")
    return claimed_lower, claimed_upper


def require_layout(proof: Any) -> None:
    keys = ["format", "lower", "upper", "ensemble", "povm", "sigma"]
    version = proof.get("format") if type(proof) is dict else None
    if version == 3:
        keys.append("exact")
    if type(version) is int and version > max(STATEMENTS):
        raise Unreadable(f"format {version} is newer than this checker reads; upgrade qsd-sdp")
    if type(version) is not int or version < 1 or proof.keys() - {"statement"} != set(keys):
        raise Unreadable(f"this is not a proof; a proof has the keys statement, {', '.join(keys)}")


def read(data: bytes) -> dict[str, Any]:
    """Parse a file. A repeated key would show a reader one value and the checker another."""

    def without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        found: dict[str, Any] = {}
        for key, value in pairs:
            if key in found:
                raise Unreadable(f"the key {ascii(key)[:40]} is repeated")
            found[key] = value
        return found

    if len(data) > MAX_BYTES:
        raise Unreadable(f"the file is larger than the limit of {MAX_BYTES // 2**20} MiB")
    try:
        proof: dict[str, Any] = json.loads(data, object_pairs_hook=without_repeats)
    except (ValueError, RecursionError, MemoryError) as error:
        raise Unreadable(f"this is not a proof; it cannot be read as JSON ({error})") from None
    require_layout(proof)
    return proof


def main(arguments: list[str]) -> int:
    """The exit status is 0 for a proof, 1 for one that fails, and 2 for a file that is none."""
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
    if statement := exact_statement(proof):
        print(f"Proved: {statement}")
    print(SLACK_NOTE)
    return 0


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
