"""The paper's four cases, in symbols.

Take a support with a first state 0, and put d_x = r_x - r_0, q_x = p_x - p_0, G = [d_x . d_y] and
u = t - p_0. The ball touches the support if s = r_0 + sum_x w_x d_x with G w = h, where
h_x = (G_xx - q_x^2)/2 + u q_x, and h . w = u^2. It is optimal if the weights and one minus their
sum are not negative, t >= p_x, and every other ball is inside.
"""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
import sympy

from qsd_sdp.errors import InputError
from qsd_sdp.expressions.formulas import Formula
from qsd_sdp.family import Family
from qsd_sdp.inputs.conversion import as_text
from qsd_sdp.inputs.parameters.domains import Span
from qsd_sdp.proof.derivation.angles import Angles, as_sums, length, shortest
from qsd_sdp.proof.derivation.factoring import factored
from qsd_sdp.proof.symbolic import in_sympy

ROOT = sympy.Dummy("root", positive=True)  # Stands for the one square root that a piece has.


class Candidate(NamedTuple):
    """Wherever no condition's product of factors is negative, P_guess is the value."""

    value: Any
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
        # Kets have half the angles that their Bloch vectors have. The second pass finds those.
        first = Angles(flat)
        flat = [first.readable(first.rational(entry)) for entry in flat]
        flat = [_flattened(entry) for entry in flat]
        self.angles = Angles(flat)
        flat = list(map(self.angles.rational, flat))
        self._priors, self._dots = flat[:count], sympy.Matrix(count, count, flat[count:])
        self._spans = {
            self.symbols[n]: axis for n, axis in family.axes.items() if isinstance(axis, Span)
        }

    def candidates(self, support: Sequence[int]) -> Iterator[Candidate]:
        """One for each root of the support's equation."""
        first, *others = support
        p, dots = self._priors, self._dots
        q = [factored(prior - p[first]) for prior in p]

        def g(x: int, y: int) -> Any:
            return factored(dots[x, y] - dots[x, first] - dots[first, y] + dots[first, first])

        gram = sympy.Matrix(len(others), len(others), lambda j, k: g(others[j], others[k]))
        inverse = (gram.adjugate() / factored(gram.det())).applyfunc(factored) if others else gram
        slopes = sympy.Matrix(len(others), 1, [q[x] for x in others])
        offsets = sympy.Matrix(len(others), 1, [(g(x, x) - q[x] ** 2) / 2 for x in others])
        for u, square in self._heights(inverse, offsets, slopes, gram):
            weights = inverse * (offsets + u * slopes)
            conditions = [*weights, sympy.Integer(1) - sum(weights)]
            # For the positive root, all that says that neither ball holds the other.
            if len(others) == 1:
                conditions = [gram[0] - slopes[0] ** 2, 2 * u - slopes[0]]
            for x in range(len(p)):
                is_pure = factored(dots[x, x] - p[x] ** 2) == 0
                # The test after this one also passes a state above sigma, which no pure state is.
                if (x in support and len(support) > 2) or (
                    x not in support and not (is_pure and others)
                ):
                    conditions.append(u - q[x])
                if x not in support:
                    towards = sum(
                        weight * g(y, x) for y, weight in zip(others, weights, strict=True)
                    )
                    conditions.append(q[x] ** 2 - 2 * u * q[x] + 2 * towards - g(x, x))
            simple = (self._condition(each, square) for each in conditions)
            kept = dict.fromkeys(each for each in simple if each != (1,))
            yield Candidate(self._with_root(p[first] + u, square), list(kept))

    def _heights(self, inverse: Any, offsets: Any, slopes: Any, gram: Any) -> list[tuple[Any, Any]]:
        """Each u with a u^2 + 2 b u + c = 0, and the square of the `ROOT` in it, if it has one."""
        if not gram:
            return [(sympy.Integer(0), None)]
        if gram.rows == 1:  # Helstrom's formula.
            middle, step, square = slopes[0] / 2, sympy.Rational(1, 2), gram[0]
        else:
            pairs = (slopes, slopes), (slopes, offsets), (offsets, offsets)
            a, b, c = (factored((left.T * inverse * right)[0]) for left, right in pairs)
            if (a := factored(a - 1)) == 0:
                return [(-c / (2 * b), None)]
            middle, step, square = -b / a, 1 / a, b**2 - a * c
        outside, inside = _split_root(square, self.angles)
        root, square = (sympy.sqrt(inside), None) if inside.is_number else (ROOT, inside)
        return [(middle + sign * step * outside * root, square) for sign in (1, -1)]

    def _linear(self, expression: Any, square: Any) -> tuple[Any, Any]:
        """a and b of a + b `ROOT`, which is never in a denominator."""
        slope = factored(sympy.diff(expression, ROOT)) if square is not None else sympy.Integer(0)
        return factored(expression.xreplace({ROOT: 0})), slope

    def _with_root(self, expression: Any, square: Any) -> Any:
        plain, slope = self._linear(expression, square)
        if slope == 0:
            return shortest(self.angles.readable(plain))
        root = sympy.sqrt(shortest(self.angles.readable(square)))
        total = shortest(self.angles.readable(plain)) + self.angles.readable(slope) * root
        return min(total, sympy.together(total), key=length)

    def _condition(self, expression: Any, square: Any) -> tuple[Any, ...]:
        """A sign, and the factors whose signs are not known."""
        plain, slope = self._linear(expression, square)
        sign, kept = 1, []
        for factor in sympy.Mul.make_args(factored(plain + slope * ROOT)):
            base, power = factor.as_base_exp()
            if power.is_Integer and power % 2:
                known = self._sign(base, square)
                sign *= known or 1
                kept += [] if known else [base]
            elif not power.is_Integer and not power.is_Rational:
                kept.append(factor)
        shorter = (self._without_circles(_over_root(factor, square)) for factor in kept)
        return sympy.Integer(sign), *(self._with_root(factor, square) for factor in shorter)

    def _without_circles(self, polynomial: Any) -> Any:
        """Over the positive powers of 1 + t^2 that make it a polynomial in sines and cosines."""
        for _, _, t in self.angles.angles:
            if polynomial.is_polynomial(t):
                polynomial /= (1 + t**2) ** ((sympy.degree(polynomial, t) + 1) // 2)
        return polynomial

    def _sign(self, polynomial: Any, square: Any) -> int:
        """1 or -1 if that is its sign on the whole domain, and 0 if that is not known.

        Each variable is mapped onto the positive reals. Coefficients of one sign then decide it.
        """
        if polynomial.is_nonnegative or polynomial.is_nonpositive:
            return 1 if polynomial.is_nonnegative else -1
        # No prior is negative where the family is an ensemble, nor is what a piece takes a root of.
        for positive in filter(None, (*self._priors, square)):
            if (ratio := factored(polynomial / positive)).is_number and ratio.is_finite:
                return int(sympy.sign(ratio))
        ranges = {symbol: _ends(span) for symbol, span in self._spans.items()}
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


def _over_root(factor: Any, square: Any) -> Any:
    """a square + b `ROOT` has the sign of a `ROOT` + b."""
    if not factor.has(ROOT):
        return factor
    plain = factored(factor.xreplace({ROOT: 0}) / square)
    return plain * ROOT + sympy.diff(factor, ROOT) if plain.is_polynomial() else factor


def _ends(span: Span) -> tuple[Any, Any]:
    low, high = (in_sympy(Formula.read(as_text(end), ()), {}) for end in span.ends)
    return low, high


def _in_sympy(entry: Any, values: dict[str, Any]) -> Any:
    """With sines and cosines as its only functions of angles."""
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
    """Every root in an ensemble's entries is real."""
    return value.xreplace({sympy.I: -sympy.I})


def _bloch_products(kind: str, states: list[Any]) -> list[list[Any]]:
    """n_x . n_y = 2 Tr[rho_x rho_y] - 1, for states of trace 1."""
    count = range(len(states))
    if kind == "bloch":
        return [[sum(a * b) for b in states] for a in states]
    if kind == "gram":
        return [[2 * (states[x][y] * states[y][x]).expand() - 1 for y in count] for x in count]
    mirror = np.vectorize(_conjugate, otypes=[object])
    is_ket = [state.ndim == 1 or 1 in state.shape for state in states]
    rho = [np.outer(s, mirror(s)) if ket else s for s, ket in zip(states, is_ket, strict=True)]
    traces = [sympy.trigsimp(np.trace(state).expand()) for state in rho]
    overlaps = [[np.sum(a * b.T).expand() for b in rho] for a in rho]
    return [[2 * overlaps[x][y] / (traces[x] * traces[y]) - 1 for y in count] for x in count]


def _flattened(expression: Any) -> Any:
    top, bottom = sympy.fraction(sympy.together(expression))
    return as_sums(top) / as_sums(bottom)


def _split_root(square: Any, angles: Angles) -> tuple[Any, Any]:
    """Its root is, up to a sign, the first times the root of the second."""
    outside, inside = sympy.Integer(1), sympy.Integer(1)
    for factor in sympy.Mul.make_args(factored(square)):
        base, power = factor.as_base_exp()
        if factor.is_Rational:
            whole, _ = sympy.sqrt(abs(factor)).as_coeff_Mul()
            outside, inside = outside * whole, inside * (factor / whole**2 if whole else 0)
        elif power.is_Integer:
            outside, inside = outside * base ** (power // 2), inside * base ** (power % 2)
        else:
            inside *= factor
    # What stays under the root must be a function of the whole angle.
    for _, _, t in angles.angles:
        if inside.is_polynomial(t) and inside != 0:
            circles = (1 + t**2) ** ((sympy.degree(inside, t) + 3) // 4)
            outside, inside = outside * circles, inside / circles**2
    return outside, inside
