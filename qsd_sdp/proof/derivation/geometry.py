"""A qubit family in symbols: its priors p_x, and the products of its weighted Bloch vectors r_x."""

from collections.abc import Collection
from itertools import combinations
from typing import Any

import numpy as np
import sympy

from qsd_sdp.errors import InputError
from qsd_sdp.expressions.formulas import Formula
from qsd_sdp.family import Family
from qsd_sdp.inputs.conversion import as_text
from qsd_sdp.inputs.parameters.domains import RealRange
from qsd_sdp.proof.derivation.angles import Angles
from qsd_sdp.proof.derivation.forms import as_sums
from qsd_sdp.proof.derivation.signs import Sign, Signs
from qsd_sdp.proof.symbolic import in_sympy


class SymbolicFamily:
    """The priors and the products n_x . n_y of the Bloch vectors, at trace 1."""

    def __init__(self, family: Family) -> None:
        symbols = {name: sympy.Symbol(name, real=True) for name in family.axes}
        values = symbols | {name: _number(str(value)) for name, value in family.fixed.items()}
        self.ranges = {
            symbols[name]: (_number(as_text(axis.ends[0])), _number(as_text(axis.ends[1])))
            for name, axis in family.axes.items()
            if isinstance(axis, RealRange)
        }

        def read(entries: Any) -> Any:
            return np.vectorize(lambda entry: _in_sympy(entry, values), otypes=[object])(entries)

        count = len(family.entries)
        weights = [sympy.Integer(1)] * count if family.priors is None else list(read(family.priors))
        states = [read(state) for state in family.entries]
        entries = sympy.Tuple(*weights, *(entry for state in states for entry in state.flat))
        products, traces = _bloch_products(family, states)
        # A ket in cos(a) and sin(a) has a Bloch vector in cos(2a) and sin(2a). This first pass
        # simplifies, so that `Geometry` sees only 2a and gets polynomials of half the degree.
        angles = Angles([*entries, *products, *traces])
        self.priors = [angles.readable(weight / sum(weights)) for weight in weights]
        self.products = products.applyfunc(angles.readable)
        #: The priors' sum and the traces. The family is no ensemble where one of them is zero.
        self.normalizers = list(dict.fromkeys(map(angles.readable, [sum(weights), *traces])))
        #: The algebra takes the entries' functions to be real, and the states to span at most two
        #: dimensions. Both hold where none of these expressions is negative.
        self.assumptions = _where_real(entries)
        if (excess := angles.rational(_beyond_a_qubit(family, states))) != 0:
            self.assumptions.append(-angles.readable(excess))
        #: The names of the parameters that occur in a sine or a cosine.
        self.angle_names = {x.name for angle in angles.angles for x in angle.parameter.free_symbols}
        #: For each Bloch vector that `normalize` may have to shorten, its length |n_x|.
        self.lengths = {
            x: Signs(self.ranges, angles).square_root(self.products[x, x])
            for x in range(count)
            if family.normalize and self.products[x, x] != 1
        }


class Geometry:
    """The p_x and the r_x . r_y as rational functions, where `normalize` shortens given states.

    For a qubit, the nearest state to a matrix with a negative eigenvalue is also the one with the
    shortened Bloch vector n_x/|n_x|.
    """

    def __init__(self, family: SymbolicFamily, shortened: Collection[int]) -> None:
        scales = sympy.diag(
            *(p / family.lengths[x] if x in shortened else p for x, p in enumerate(family.priors))
        )
        excesses = [
            (family.products[x, x] - 1) * (1 if x in shortened else -1) for x in family.lengths
        ]
        priors = list(map(_flattened, family.priors))
        dots = (scales * family.products * scales).applyfunc(_flattened)
        assumptions = list(map(_flattened, [*family.assumptions, *excesses]))
        self.angles = Angles([*priors, *dots, *assumptions])
        self.signs = Signs(family.ranges, self.angles)
        self.priors = list(map(self.angles.rational, priors))
        self.dots = dots.applyfunc(self.angles.rational)
        #: The priors and the products are those of the family wherever none of these is negative.
        self.assumptions = list(map(self.angles.rational, assumptions))
        self._divisors = {
            factor
            for entry in {*self.priors, *self.dots}
            for factor, power in self.angles.factors(entry).items()
            if power < 0
        }

    def sign(self, factor: Any) -> Sign:
        """What is proved of a factor's sign, at the points where the family is an ensemble.

        At those points no prior is negative, and the family's own denominators are not zero.
        """
        value, never_zero = self.signs.of(factor)
        if not value and (whole := self.angles.in_tangents(factor)) is not None:
            for prior in filter(None, self.priors):
                if prior.free_symbols == whole.free_symbols:
                    ratio = self.angles.rational(whole / prior)
                    value = int(sympy.sign(ratio)) if ratio.is_Rational else value
        return Sign(value, never_zero or factor in self._divisors)


def _number(text: str) -> Any:
    return in_sympy(Formula.read(text, ()), {})


def _in_sympy(entry: Any, values: dict[str, Any]) -> Any:
    """An entry of the family, with tan and complex phases written in sin and cos."""
    if not isinstance(entry, Formula):
        raise InputError(f"a formula needs exact entries; write {entry} as text or as a fraction")
    value = in_sympy(entry, values).replace(sympy.tan, lambda x: sympy.sin(x) / sympy.cos(x))
    value = value.replace(
        lambda part: part.is_Pow and part.is_number and not part.is_real, sympy.expand_complex
    )
    return value.replace(
        sympy.exp,
        lambda z: (
            sympy.exp(sympy.re(z)) * (sympy.cos(sympy.im(z)) + sympy.I * sympy.sin(sympy.im(z)))
        ),
    )


def _where_real(entries: Any) -> list[Any]:
    """Expressions that are not negative where the roots, logarithms and arcs are real."""
    found = {part.base for part in entries.atoms(sympy.Pow) if not part.exp.is_integer}
    found |= {part.args[0] for part in entries.atoms(sympy.log)}
    found |= {1 - part.args[0] ** 2 for part in entries.atoms(sympy.asin, sympy.acos, sympy.atanh)}
    found |= {part.args[0] - 1 for part in entries.atoms(sympy.acosh)}
    return sorted(found, key=str)


def _beyond_a_qubit(family: Family, states: list[Any]) -> Any:
    """An expression that is zero where the states span at most two dimensions, and else positive.

    We take a positive matrix whose rank is the dimension of that span: the Gram matrix of kets, or
    else the sum of the rho_x^2. Its principal minors of size 3 add up to the sum of all products of
    three of its eigenvalues, which vanishes exactly if its rank is at most 2.
    """
    if family.kind == "bloch" or (family.kind == "states" and len(_operator(states[0])) <= 2):
        return sympy.Integer(0)
    if family.kind == "gram":
        positive = sympy.Matrix([row.tolist() for row in states])
    elif all(map(_is_ket, states)):
        kets = sympy.Matrix([list(state.flat) for state in states])
        positive = _conjugate(kets) * kets.T
    else:
        positive = sympy.Matrix(sum(rho @ rho for rho in map(_operator, states)))
    positive = positive.expand()
    triples = map(list, combinations(range(positive.rows), 3))
    return sympy.Add(*(positive[k, k].det(method="berkowitz").expand() for k in triples))


def _is_ket(state: Any) -> bool:
    return bool(state.ndim == 1 or 1 in state.shape)


def _conjugate(value: Any) -> Any:
    """Replace i by -i, which conjugates an entry as long as each function in it is real."""
    return value.xreplace({sympy.I: -sympy.I})


def _bloch_products(family: Family, states: list[Any]) -> tuple[Any, list[Any]]:
    """The matrix of n_x . n_y = 2 Tr[rho_x rho_y] - 1, and the traces that were divided out."""
    count = len(states)
    if family.kind == "bloch":
        return sympy.Matrix([[np.sum(a * b) for b in states] for a in states]), []
    if family.kind == "gram":
        traces = [states[x][x] for x in range(count)]
        overlaps = sympy.Matrix(count, count, lambda x, y: (states[x][y] * states[y][x]).expand())
    else:
        rho = list(map(_operator, states))
        traces = [np.trace(state).expand() for state in rho]
        overlaps = sympy.Matrix([[np.sum(a * b.T).expand() for b in rho] for a in rho])
    products = sympy.Matrix(
        count, count, lambda x, y: 2 * overlaps[x, y] / (traces[x] * traces[y]) - 1
    )
    return products, traces


def _operator(state: Any) -> Any:
    """|psi><psi| for a ket. For a matrix, its Hermitian part, which is what `normalize` keeps."""
    conjugated = np.vectorize(_conjugate, otypes=[object])(state)
    if _is_ket(state):
        return np.outer(state, conjugated)
    return (state + conjugated.T) / 2


def _flattened(expression: Any) -> Any:
    """One fraction, with no product of sines and cosines above or below the line."""
    top, bottom = sympy.fraction(sympy.together(expression))
    return as_sums(top) / as_sums(bottom)
