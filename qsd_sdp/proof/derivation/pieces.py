"""The value of P_guess for one support of a qubit family, with its conditions, in symbols.

The method is that of M. E. Deconinck and B. M. Terhal, Phys. Rev. A 81, 062304 (2010). Write the
weighted states as rho_x = (p_x I + r_x . tau)/2 and the dual variable as sigma = (t I + s . tau)/2,
where tau holds the Pauli matrices. Then sigma >= rho_x means |s - r_x| <= t - p_x, and P_guess is
the least t for which some s obeys this for all x. The *support* is the set of states that are
guessed. It has one to four members, and for each of them the inequality is an equality.

Call the first state of the support 0, and let

    d_x = r_x - r_0,    q_x = p_x - p_0,    u = t - p_0,    s = r_0 + sum_x w_x d_x,

where the sum and the Gram matrix G_xy = d_x . d_y run over the rest of the support. Squaring the
equalities, and subtracting the one for state 0 from the others, gives

    G w = h,    h_x = (G_xx - q_x^2)/2 + u q_x,    h . w = u^2.

So u is a root of a quadratic. That root gives P_guess = p_0 + u wherever

1. s is in the convex hull of the support: w_x >= 0 and 1 - sum_x w_x >= 0;
2. t >= p_x for all x, that is, u - q_x >= 0;
3. |s - r_x|^2 <= (t - p_x)^2 outside the support: q_x^2 - 2 u q_x + 2 (s - r_0) . d_x - G_xx >= 0.
"""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
import sympy

from qsd_sdp.errors import InputError
from qsd_sdp.expressions.formulas import Formula
from qsd_sdp.family import Family
from qsd_sdp.inputs.conversion import as_text
from qsd_sdp.inputs.parameters.domains import RealRange
from qsd_sdp.proof.derivation.angles import Angles, as_sums, length, shortest
from qsd_sdp.proof.derivation.factoring import factored
from qsd_sdp.proof.symbolic import in_sympy

ROOT = sympy.Dummy("root", positive=True)  # The square root in the solution of the quadratic.


class Candidate(NamedTuple):
    """P_guess equals `value` wherever all the conditions hold."""

    value: Any
    #: Each condition is a tuple of factors, and holds where their product is not negative.
    conditions: list[tuple[Any, ...]]


class Geometry:
    """The priors and the r_x . r_y of a family, as rational functions."""

    def __init__(self, family: Family) -> None:
        self.symbols = {name: sympy.Symbol(name, real=True) for name in family.axes}
        values = self.symbols | {
            name: in_sympy(Formula.read(str(value), ()), {}) for name, value in family.fixed.items()
        }

        def read(entries: Any) -> Any:
            return np.vectorize(lambda entry: _in_sympy(entry, values), otypes=[object])(entries)

        count = len(family.entries)
        weights = [sympy.Integer(1)] * count if family.priors is None else list(read(family.priors))
        priors = [weight / sum(weights) for weight in weights]
        dots = _bloch_products(family.kind, [read(state) for state in family.entries])
        flat = [
            *priors,
            *(dots[x][y] * priors[x] * priors[y] for x in range(count) for y in range(count)),
        ]
        # A ket in cos(a) and sin(a) has a Bloch vector in cos(2a) and sin(2a). The first pass
        # simplifies, so that the second sees only 2a and gets polynomials of half the degree.
        first = Angles(flat)
        flat = [first.readable(first.rational(entry)) for entry in flat]
        flat = [_flattened(entry) for entry in flat]
        self.angles = Angles(flat)
        flat = list(map(self.angles.rational, flat))
        self._priors, self._dots = flat[:count], sympy.Matrix(count, count, flat[count:])
        self._ranges = {
            self.symbols[n]: axis for n, axis in family.axes.items() if isinstance(axis, RealRange)
        }

    def candidates(self, support: Sequence[int]) -> Iterator[Candidate]:
        """One candidate for each root u of the support's quadratic."""
        first, *others = support
        p, dots = self._priors, self._dots
        q = [factored(prior - p[first]) for prior in p]

        def g(x: int, y: int) -> Any:
            return factored(dots[x, y] - dots[x, first] - dots[first, y] + dots[first, first])

        gram = sympy.Matrix(len(others), len(others), lambda j, k: g(others[j], others[k]))
        inverse = (gram.adjugate() / factored(gram.det())).applyfunc(factored) if others else gram
        slopes = sympy.Matrix(len(others), 1, [q[x] for x in others])
        offsets = sympy.Matrix(len(others), 1, [(g(x, x) - q[x] ** 2) / 2 for x in others])
        for u, radicand in self._roots(inverse, offsets, slopes, gram):
            weights = inverse * (offsets + u * slopes)
            conditions = [*weights, sympy.Integer(1) - sum(weights)]
            # For a pair, the conditions on the support reduce to two. Neither ball contains the
            # other, so |d|^2 >= q^2, and u = (q + |d|)/2 is the larger root, so 2u >= q.
            if len(others) == 1:
                conditions = [gram[0] - slopes[0] ** 2, 2 * u - slopes[0]]
            for x in range(len(p)):
                is_pure = factored(dots[x, x] - p[x] ** 2) == 0
                # Condition 3 is squared, so it also holds if rho_x >= sigma. Condition 2 rules that
                # out. A pure state needs no such condition once two states are guessed: sigma then
                # has rank two, so it cannot lie below a rho_x of rank one.
                if (x in support and len(support) > 2) or (
                    x not in support and not (is_pure and others)
                ):
                    conditions.append(u - q[x])
                if x not in support:
                    towards = sum(
                        weight * g(y, x) for y, weight in zip(others, weights, strict=True)
                    )
                    conditions.append(q[x] ** 2 - 2 * u * q[x] + 2 * towards - g(x, x))
            simple = (self._condition(each, radicand) for each in conditions)
            kept = dict.fromkeys(each for each in simple if each != (1,))
            yield Candidate(self._with_root(p[first] + u, radicand), list(kept))

    def _roots(self, inverse: Any, offsets: Any, slopes: Any, gram: Any) -> list[tuple[Any, Any]]:
        """Solve h . G^-1 h = u^2, where h = offsets + u slopes, as a u^2 + 2 b u + c = 0.

        Each root u comes with the radicand for which `ROOT` stands in it, or with None.
        """
        if not gram:
            return [(sympy.Integer(0), None)]
        if gram.rows == 1:  # Helstrom's formula for two states: u = (q + |d|)/2.
            middle, step, radicand = slopes[0] / 2, sympy.Rational(1, 2), gram[0]
        else:
            pairs = (slopes, slopes), (slopes, offsets), (offsets, offsets)
            a, b, c = (factored((left.T * inverse * right)[0]) for left, right in pairs)
            if (a := factored(a - 1)) == 0:
                return [(-c / (2 * b), None)]
            middle, step, radicand = -b / a, 1 / a, b**2 - a * c
        outside, inside = _split_root(radicand, self.angles)
        root, radicand = (sympy.sqrt(inside), None) if inside.is_number else (ROOT, inside)
        return [(middle + sign * step * outside * root, radicand) for sign in (1, -1)]

    def _linear(self, expression: Any, radicand: Any) -> tuple[Any, Any]:
        """Write the expression as a + b `ROOT`, and return a and b. It must be linear in `ROOT`."""
        slope = factored(sympy.diff(expression, ROOT)) if radicand is not None else sympy.Integer(0)
        return factored(expression.xreplace({ROOT: 0})), slope

    def _with_root(self, expression: Any, radicand: Any) -> Any:
        """The expression for the reader: in sines and cosines, with `ROOT` written out."""
        plain, slope = self._linear(expression, radicand)
        if slope == 0:
            return shortest(self.angles.readable(plain))
        root = sympy.sqrt(shortest(self.angles.readable(radicand)))
        total = shortest(self.angles.readable(plain)) + self.angles.readable(slope) * root
        return min(total, sympy.together(total), key=length)

    def _condition(self, expression: Any, radicand: Any) -> tuple[Any, ...]:
        """Simplify "expression >= 0" to a sign, followed by the factors whose signs are unknown.

        Even powers are dropped, and a factor with one sign on the whole domain joins the sign.
        """
        plain, slope = self._linear(expression, radicand)
        sign, kept = 1, []
        for factor in sympy.Mul.make_args(factored(plain + slope * ROOT)):
            base, power = factor.as_base_exp()
            if power.is_Integer and power % 2:
                known = self._sign(base, radicand)
                sign *= known or 1
                kept += [] if known else [base]
            elif not power.is_Integer and not power.is_Rational:
                kept.append(factor)
        shorter = (self._as_trigonometric(_over_root(factor, radicand)) for factor in kept)
        return sympy.Integer(sign), *(self._with_root(factor, radicand) for factor in shorter)

    def _as_trigonometric(self, polynomial: Any) -> Any:
        """Divide by powers of 1 + t^2 > 0 to get a polynomial in sines and cosines."""
        for _, _, t in self.angles.angles:
            if polynomial.is_polynomial(t):
                polynomial /= (1 + t**2) ** ((sympy.degree(polynomial, t) + 1) // 2)
        return polynomial

    def _sign(self, polynomial: Any, radicand: Any) -> int:
        """The polynomial's sign, 1 or -1, if it is the same on the whole domain. 0 if unknown.

        The Moebius map x = (low + high y)/(1 + y) takes y > 0 onto the range of a variable x. If
        all coefficients in the new variables have one sign, the polynomial has that sign.
        """
        if polynomial.is_nonnegative or polynomial.is_nonpositive:
            return 1 if polynomial.is_nonnegative else -1
        # Where the family is an ensemble and the piece is real, the priors and the radicand are
        # not negative. A constant multiple of one of them has the sign of the constant.
        for positive in filter(None, (*self._priors, radicand)):
            if (ratio := factored(polynomial / positive)).is_number and ratio.is_finite:
                return int(sympy.sign(ratio))
        ranges = {symbol: _ends(interval) for symbol, interval in self._ranges.items()}
        moved = {s: (low + high * s) / (1 + s) for s, (low, high) in ranges.items()}
        for name, unit, t in self.angles.angles:
            low, high = (unit * end / 2 for end in ranges.get(name, (-sympy.oo, sympy.oo)))
            if low >= -sympy.pi / 2 and high <= sympy.pi / 2 and high - low < sympy.pi:
                moved[t] = (sympy.sin(low) + sympy.sin(high) * t) / (
                    sympy.cos(low) + sympy.cos(high) * t
                )
        variables = sorted(polynomial.free_symbols, key=str)
        if not (
            polynomial.free_symbols - {ROOT} <= moved.keys()
            and polynomial.is_polynomial(*variables)
        ):
            return 0
        signs = 1
        for part in sympy.fraction(sympy.together(polynomial.xreplace(moved))):
            found = {sympy.sign(c) for c in sympy.Poly(part, *variables).coeffs()}
            signs *= int(found.pop()) if found in ({1}, {-1}) else 0
        return signs


def _over_root(factor: Any, radicand: Any) -> Any:
    """Divide a `ROOT`^2 + b `ROOT` by `ROOT` > 0, which leaves the shorter a `ROOT` + b."""
    if not factor.has(ROOT):
        return factor
    plain = factored(factor.xreplace({ROOT: 0}) / radicand)
    return plain * ROOT + sympy.diff(factor, ROOT) if plain.is_polynomial() else factor


def _ends(interval: RealRange) -> tuple[Any, Any]:
    low, high = (in_sympy(Formula.read(as_text(end), ()), {}) for end in interval.ends)
    return low, high


def _in_sympy(entry: Any, values: dict[str, Any]) -> Any:
    """An entry of the family, with tan and the complex exponential written in sin and cos."""
    if not isinstance(entry, Formula):
        raise InputError(f"a formula needs exact entries; write {entry} as text or as a fraction")
    value = in_sympy(entry, values).replace(sympy.tan, lambda x: sympy.sin(x) / sympy.cos(x))
    return value.replace(
        sympy.exp,
        lambda z: (
            sympy.exp(sympy.re(z)) * (sympy.cos(sympy.im(z)) + sympy.I * sympy.sin(sympy.im(z)))
        ),
    )


def _conjugate(value: Any) -> Any:
    """Replace i by -i, which conjugates an entry as long as each root in it is real."""
    return value.xreplace({sympy.I: -sympy.I})


def _bloch_products(kind: str, states: list[Any]) -> list[list[Any]]:
    """The products of the Bloch vectors: n_x . n_y = 2 Tr[rho_x rho_y] - 1 at trace 1."""
    count = range(len(states))
    if kind == "bloch":
        return [[sum(a * b) for b in states] for a in states]
    if kind == "gram":
        return [[2 * (states[x][y] * states[y][x]).expand() - 1 for y in count] for x in count]
    conjugated = np.vectorize(_conjugate, otypes=[object])
    is_ket = [state.ndim == 1 or 1 in state.shape for state in states]
    rho = [np.outer(s, conjugated(s)) if ket else s for s, ket in zip(states, is_ket, strict=True)]
    traces = [sympy.trigsimp(np.trace(state).expand()) for state in rho]
    overlaps = [[np.sum(a * b.T).expand() for b in rho] for a in rho]
    return [[2 * overlaps[x][y] / (traces[x] * traces[y]) - 1 for y in count] for x in count]


def _flattened(expression: Any) -> Any:
    """One fraction, with no product of sines and cosines above or below the line."""
    top, bottom = sympy.fraction(sympy.together(expression))
    return as_sums(top) / as_sums(bottom)


def _split_root(radicand: Any, angles: Angles) -> tuple[Any, Any]:
    """Take the square factors out of a radicand: radicand = outside^2 * inside."""
    outside, inside = sympy.Integer(1), sympy.Integer(1)
    for factor in sympy.Mul.make_args(factored(radicand)):
        base, power = factor.as_base_exp()
        if factor.is_Rational:
            whole, _ = sympy.sqrt(abs(factor)).as_coeff_Mul()
            outside, inside = outside * whole, inside * (factor / whole**2 if whole else 0)
        elif power.is_Integer:
            outside, inside = outside * base ** (power // 2), inside * base ** (power % 2)
        else:
            inside *= factor
    # Divide by an even power of 1 + t^2, so that `inside` is a polynomial in the cosine and the
    # sine of the whole angle if its degree in t is even.
    for _, _, t in angles.angles:
        if inside.is_polynomial(t) and inside != 0:
            circles = (1 + t**2) ** ((sympy.degree(inside, t) + 3) // 4)
            outside, inside = outside * circles, inside / circles**2
    return outside, inside
