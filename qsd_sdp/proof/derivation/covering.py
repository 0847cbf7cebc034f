"""Cover the sampled points with pieces, and check each piece against `solve` on the way."""

import math
from collections.abc import Iterable, Iterator, Sequence
from itertools import combinations
from typing import Any, NamedTuple

import numpy as np
import sympy

from qsd_sdp.core.arrays import Array
from qsd_sdp.core.clock import Clock, TimeIsUp
from qsd_sdp.core.tolerances import EPS
from qsd_sdp.errors import SolveError
from qsd_sdp.expressions.certain import UncertainDigits
from qsd_sdp.expressions.formulas import Formula
from qsd_sdp.inputs.stated.radius import ROUNDINGS
from qsd_sdp.proof.derivation.geometry import Geometry, SymbolicFamily
from qsd_sdp.proof.derivation.pieces import Candidate, candidates
from qsd_sdp.proof.derivation.sampling import Point, Values

_AGREEMENT = 1e-9
_SMALL = 1e-13  # Only a smaller value is examined for being the rounding of a zero.
_LARGEST_SUPPORT = 4


class CheckedPiece(NamedTuple):
    """A piece that agrees with `solve` at each sampled point where its inequalities hold."""

    value: Any
    support: tuple[int, ...]
    #: Each inequality, with whether it holds at each of the points.
    inequalities: dict[Any, Array]
    #: Whether all the inequalities hold, at each of the points.
    holds: Array


class Covering:
    """The search for pieces. If time runs out, `found` and `covered` are valid as they stand."""

    def __init__(
        self,
        family: SymbolicFamily,
        names: Sequence[str],
        halton_points: list[Point],
        special_points: list[Point],
    ) -> None:
        # Rounding can turn a ket that is exactly zero, or infinite, into one that `normalize`
        # accepts. The family is no ensemble at such a point.
        for normalizer in (Formula.read(str(each), names) for each in family.normalizers):
            special_points = [
                point
                for point in special_points
                if _is_finite_and_nonzero(normalizer, point.values)
            ]
        self._family, self._names, self._points = family, names, [*halton_points, *special_points]
        self._is_halton = np.arange(len(self._points)) < len(halton_points)
        self._known_signs: dict[Any, Array] = {}
        self.found: list[CheckedPiece] = []
        self.covered = np.zeros(len(self._points), dtype=bool)

    def search(self, clock: Clock) -> None:
        """Find the pieces that fill the domain, and then any that special points need besides.

        The first pass covers the Halton points, with conditions that are as short as possible. The
        second pass covers the special points that remain. Those tend to lie where a factor is zero,
        so its conditions keep every factor that can vanish.
        """
        too_long = {x: self._signs(size - 1) > 0 for x, size in self._family.lengths.items()}
        groups: dict[tuple[tuple[int, ...], tuple[int, ...]], list[int]] = {}
        for k, point in enumerate(self._points):
            shortened = tuple(x for x in too_long if too_long[x][k])
            groups.setdefault((shortened, point.support), []).append(k)
        geometries: dict[tuple[int, ...], Geometry] = {}
        tried = set()
        for for_special in (False, True):
            for (shortened, guessed), members in groups.items():
                wanted = [k for k in members if for_special or self._is_halton[k]]
                for support in _supports(guessed, for_special=for_special):
                    if self.covered[wanted].all() or (shortened, support, for_special) in tried:
                        continue
                    if clock.expired():
                        raise TimeIsUp
                    if shortened not in geometries:
                        geometries[shortened] = Geometry(self._family, shortened)
                    tried.add((shortened, support, for_special))
                    for candidate in candidates(
                        geometries[shortened], support, keep_zeros=for_special
                    ):
                        self._consider(candidate, support, for_special=for_special)
                        if self.covered[wanted].all():
                            # This support may have a further candidate, which another group of
                            # points may need. So the support does not count as tried.
                            tried.remove((shortened, support, for_special))
                            break

    def _consider(
        self, candidate: Candidate, support: tuple[int, ...], *, for_special: bool
    ) -> None:
        """Keep the candidate if it covers a new point. It must agree with `solve`."""
        products = candidate.conditions
        inside = self._everywhere(self._product_signs(each) >= 0 for each in products)
        inside &= self._everywhere(abs(self._signs(each)) > 0 for each in candidate.denominators)
        if not for_special:
            inside &= self._is_halton
        if not (inside & ~self.covered).any():
            return
        if not for_special:
            products = [part for each in products for part in self._split(each, inside)]
        inequalities = self._inequalities(products, candidate.denominators, inside)
        holds = self._everywhere(inequalities.values())
        value = Formula.read(str(candidate.value), self._names)
        for k in np.flatnonzero(holds):
            point = self._points[k]
            if not abs(value(point.values) - point.p_guess) <= _AGREEMENT:
                raise SolveError(
                    f"a derived piece contradicts solve at {point.values}; this is our fault"
                )
        self.found.append(CheckedPiece(candidate.value, support, inequalities, holds))
        self.covered |= holds

    def _split(self, product: tuple[Any, ...], inside: Array) -> Iterator[tuple[Any, ...]]:
        """Split a condition into conditions on single factors, as far as the sample allows.

        If a factor f has one sign, say positive, at all sampled points of the piece, then f g >= 0
        is replaced by f >= 0 and g >= 0. The two conditions imply the original one, so the piece
        stays a theorem, and they read far better than the product.
        """
        sign, *factors = product
        rest = []
        for factor in factors:
            if own := self._only_sign(factor, inside):
                yield sympy.Integer(own), factor
                sign *= own
            else:
                rest.append(factor)
        if rest or sign < 0:
            yield sign, *rest

    def _inequalities(
        self, products: list[tuple[Any, ...]], denominators: list[Any], inside: Array
    ) -> dict[Any, Array]:
        """The inequalities, each with where it holds. Those for the denominators are strict."""
        weak = {sympy.Mul(*each): self._product_signs(each) >= 0 for each in products}
        strict = {}
        for factor in denominators:
            if own := self._only_sign(factor, inside):
                strict[own * factor] = own * self._signs(factor) > 0
            else:
                strict[sympy.Abs(factor)] = abs(self._signs(factor)) > 0
        return {
            **{sympy.Ge(f, 0, evaluate=False): weak[f] for f in weak if f not in strict},
            **{sympy.Gt(f, 0, evaluate=False): strict[f] for f in strict},
        }

    def _only_sign(self, factor: Any, inside: Array) -> int:
        """The factor's sign, if it has only one at these points apart from zeros. Otherwise 0."""
        seen = set(self._signs(factor)[inside]) - {0}
        return int(seen.pop()) if len(seen) == 1 else 0

    def _everywhere(self, truths: Iterable[Array]) -> Array:
        return np.asarray(np.all([np.ones_like(self.covered), *truths], axis=0))

    def _product_signs(self, factors: tuple[Any, ...]) -> Array:
        return np.asarray(np.prod(list(map(self._signs, factors)), axis=0))

    def _signs(self, factor: Any) -> Array:
        """The sign of the factor at each point, or NaN where the factor is not real."""
        if factor.is_Rational:
            return np.full(len(self._points), float(sympy.sign(factor)))
        if factor not in self._known_signs:
            formula = Formula.read(str(factor), self._names)
            self._known_signs[factor] = np.array([_sign(formula, p.values) for p in self._points])
        return self._known_signs[factor]


def _sign(formula: Formula, values: Values) -> float:
    """The sign of a formula at a point, or NaN where the formula is not real.

    A parameter such as 1/3 in a list of values is sampled as a double, at which 3p - 1 is not quite
    zero. So a value counts as zero if the rounding of the parameters can change it by its own size.
    Being small is not enough, because on a small domain every factor is small.
    """
    value = formula(values)
    if 0 < abs(value) < _SMALL:
        doubles = {name: values[name] for name in formula.used if isinstance(values[name], float)}
        moved = ({**values, name: x * (1 + ROUNDINGS * EPS)} for name, x in doubles.items())
        if abs(value) <= math.fsum(abs(formula(each) - value) for each in moved):
            return 0.0
    return math.nan if value.imag else float(np.sign(value.real))


def _is_finite_and_nonzero(formula: Formula, values: Values) -> bool:
    try:
        return 0 < abs(formula(values)) < math.inf
    except UncertainDigits:  # No precision settles a pole such as 1/cos(pi/2).
        return False


def _supports(guessed: tuple[int, ...], *, for_special: bool) -> list[tuple[int, ...]]:
    """The supports to try for a point at which `solve` guesses these states.

    Where the optimum is not unique, `solve` may guess more states than are needed, and the Gram
    matrix of them all may be singular. A part of them then does as well. At a special point, the
    smallest part gives the simplest piece.
    """
    sizes = range(1, min(len(guessed), _LARGEST_SUPPORT) + 1)
    parts = [part for size in sizes for part in combinations(guessed, size)]
    return parts if for_special else parts[::-1]
