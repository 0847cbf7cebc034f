"""`derive`: P_guess of a qubit family as a formula, piece by piece."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from qsd_sdp.core.arrays import Array
from qsd_sdp.core.clock import Clock, TimeIsUp, interrupting
from qsd_sdp.core.display import Block, Heading, Printable, Table, label_of
from qsd_sdp.core.tolerances import whole_number
from qsd_sdp.ensemble import Ensemble, contents_of
from qsd_sdp.errors import InputError, SolveError, notices_silenced, require_extra
from qsd_sdp.expressions.formulas import Formula
from qsd_sdp.family import Family
from qsd_sdp.solving.solve import solve

if TYPE_CHECKING:
    import sympy

MAX_STATES = 12
MAX_SAMPLES = 100_000
_AGREEMENT = 1e-9
_ON_THE_EDGE = 1e-13  # A smaller factor counts as zero, since the sample is rounded.


class Piece(NamedTuple):
    """A theorem: inside the domain, where `condition` holds, P_guess is `value`."""

    value: "sympy.Expr"
    condition: "sympy.Basic"
    #: The labels of the states that an optimal measurement guesses there.
    guessed: tuple[str, ...]
    #: Enough of the inequalities in `condition` to exclude every sampled point outside the piece.
    deciding: tuple["sympy.Basic", ...]


@dataclass(frozen=True, repr=False, kw_only=True)
class Derivation(Printable):
    """The outcome of `derive`. Each piece is a theorem, but the list of them comes from sampling.

    Attributes
    ----------
    pieces : tuple of Piece
        Each has ``value``, ``condition`` and ``guessed``.
    points, uncovered : int
        The number of sampled points, and how many of them lie in no piece. At the others, the
        pieces were compared with `solve`.
    timed_out : bool
    """

    pieces: tuple[Piece, ...]
    points: int
    uncovered: int
    timed_out: bool

    @property
    def complete(self) -> bool:
        """Whether the pieces cover the sample."""
        return not self.uncovered and not self.timed_out

    @property
    def formula(self) -> "sympy.Expr":
        """A SymPy Piecewise in real symbols, undefined outside its pieces."""
        import sympy

        pairs = [(piece.value, piece.condition) for piece in self.pieces]
        return sympy.Piecewise(*pairs or [(sympy.nan, True)], evaluate=False)

    @property
    def latex(self) -> str:
        """The equation for P_guess, as LaTeX."""
        import sympy

        return rf"P_\mathrm{{guess}} = {sympy.latex(self.formula)}"

    def to_blocks(self) -> list[Block]:
        blocks: list[Block] = []
        for piece in self.pieces:
            every = (
                piece.condition.args
                if piece.condition.func.__name__ == "And"
                else [piece.condition]
            )
            others = [each for each in every if each not in piece.deciding and each.free_symbols]
            rows = [("P_guess", str(piece.value))]
            rows += [("where", str(each)) for each in piece.deciding]
            rows += [("where also", str(each)) for each in others]
            blocks += [Heading(f"Guessing {', '.join(piece.guessed)}"), Table((), rows)]
        text = (
            "Each piece is a theorem inside the domain, where its conditions hold; one marked "
            "'also' never decided in the sample. The pieces agree with solve at "
            f"{self.points - self.uncovered:,} points. Their list comes from that sample, so a "
            "small region may be missing."
        )
        if self.complete:
            return [*blocks, text]
        reason = "Time ran out" if self.timed_out else "No piece was found for some supports"
        return [
            *blocks,
            text,
            f"INCOMPLETE: {reason}, and {self.uncovered:,} points lie in no piece.",
        ]


class _Sample(NamedTuple):
    values: dict[str, float]
    p_guess: float
    support: tuple[int, ...]


class _Found(NamedTuple):
    value: Any
    conditions: list[Any]
    support: tuple[int, ...]
    #: For each sampled point, the indices of the conditions that fail there.
    failing: list[list[int]]


def derive(
    family: Family, *, samples: int = 300, seed: int = 0, time_limit: float | None = 60
) -> Derivation:
    """Derive P_guess as a formula, for a family that spans a qubit.

    It carries out the four cases of Deconinck and Terhal, doi:10.1103/PhysRevA.81.062304, in
    symbols. Sampling finds which states are guessed. After `time_limit` seconds it returns the
    pieces that it has. Needs the "proof" extra.

    Examples
    --------
    >>> pair = Family.from_bloch([[0, 0, "v"], [0, 0, "-v"]], domain={"v": (0, 1)})
    >>> derive(pair).pieces[0].value
    (v + 1)/2
    """
    if not isinstance(family, Family):
        raise InputError(f"derive takes a Family, not {type(family).__name__}")
    if len(family.entries) > MAX_STATES:
        raise InputError(f"derive takes at most {MAX_STATES} states, not {len(family.entries):,}")
    whole_number("samples", samples, least=1, most=MAX_SAMPLES)
    whole_number("seed", seed)
    clock = Clock.checked(time_limit)
    require_extra("proof", "sympy", "flint")
    from qsd_sdp.proof.derivation.pieces import Geometry

    sample = list(_sample(family, samples, seed, clock))
    found: list[_Found] = []
    timed_out = False
    try:
        with interrupting(clock):
            geometry = Geometry(family)
            for support in dict.fromkeys(point.support for point in sample):
                for piece in _pieces(
                    geometry.candidates, support, sample, found, list(family.axes)
                ):
                    found.append(piece)
                if clock.expired():
                    raise TimeIsUp
    except TimeIsUp:
        timed_out = True
    found.sort(key=lambda piece: (len(piece.support), piece.support))
    labels = None if family.labels is None else list(map(str, family.labels))
    return Derivation(
        pieces=tuple(_finished(piece, labels) for piece in found),
        points=len(sample),
        uncovered=sum(not _is_covered(k, found) for k in range(len(sample))),
        timed_out=timed_out,
    )


def _sample(family: Family, samples: int, seed: int, clock: Clock) -> Iterator[_Sample]:
    """Solve the family along a Halton sequence: J. H. Halton, Numer. Math. 2, 84 (1960)."""
    from scipy.stats import qmc

    refusal, any_point = "", False
    for place in qmc.Halton(len(family.axes), seed=seed).random(samples):
        pairs = zip(family.axes.items(), place, strict=True)
        values = {name: axis(float(position)) for (name, axis), position in pairs}
        try:
            with notices_silenced():
                ensemble = family(**values)
        except InputError as error:
            refusal = refusal or f"at {values}: {error}"
            continue
        inside, _ = contents_of(ensemble).states.in_span()
        if inside.dim > 2:
            raise InputError(f"derive takes qubits, and this family spans {inside.dim} dimensions")
        solution = solve(ensemble if ensemble.dim <= 2 else Ensemble(inside.data, inside.weights))
        yield _Sample(values, solution.p_guess, tuple(sorted(solution.support.tolist())))
        any_point = True
        if clock.expired():
            return
    if not any_point:
        raise InputError(f"the family is no ensemble at any point tried; {refusal}")


def _is_covered(point: int, found: list[_Found]) -> bool:
    return any(not piece.failing[point] for piece in found)


def _pieces(
    candidates: Callable[[tuple[int, ...]], Any],
    support: tuple[int, ...],
    sample: list[_Sample],
    found: list[_Found],
    names: list[str],
) -> Iterator[_Found]:
    """The candidates for this support that cover new points. Each must agree with `solve`."""

    def needed() -> list[int]:
        return [
            k for k, p in enumerate(sample) if p.support == support and not _is_covered(k, found)
        ]

    remaining = iter(candidates(support))
    while needed() and (candidate := next(remaining, None)) is not None:
        signs = {f: _signs(f, sample, names) for factors in candidate.conditions for f in factors}
        holds = np.ones(len(sample), dtype=bool)
        for factors in candidate.conditions:
            holds &= np.prod([signs[factor] for factor in factors], axis=0) >= 0
        if not holds[needed()].any():
            continue
        conditions = _split(candidate.conditions, signs, holds)
        failing = [
            [k for k, row in enumerate(conditions.values()) if not row[x] >= 0]
            for x in range(len(sample))
        ]
        value = Formula.read(str(candidate.value), names)
        for point, fails in zip(sample, failing, strict=True):
            if not fails and not abs(value(point.values) - point.p_guess) <= _AGREEMENT:
                raise SolveError(
                    f"a derived piece contradicts solve at {point.values}; this is our fault"
                )
        yield _Found(candidate.value, list(conditions), support, failing)


def _signs(factor: Any, sample: list[_Sample], names: list[str]) -> Array:
    """The sign of the factor at each sampled point, or NaN where the factor is not real."""
    formula = Formula.read(str(factor), names)
    values = np.array([formula(point.values) for point in sample])
    signs = np.where(np.abs(values) < _ON_THE_EDGE, 0, np.sign(values.real))
    return np.where(np.abs(values.imag) < _ON_THE_EDGE, signs, math.nan)


def _split(
    conditions: list[tuple[Any, ...]], signs: dict[Any, Array], holds: Array
) -> dict[Any, Array]:
    """Expressions that must not be negative, with their signs in the sample.

    If a factor f has one sign, say positive, at all sampled points of the piece, then f g >= 0 is
    replaced by f >= 0 and g >= 0. The two conditions imply the original one, so the piece stays a
    theorem, and they read far better than the product.
    """
    split = {}
    for sign, *factors in conditions:
        rest, rest_signs = sign, signs[sign]
        for factor in factors:
            if len(seen := set(signs[factor][holds]) - {0}) == 1:
                own = int(seen.pop())
                split[own * factor] = own * signs[factor]
                rest, rest_signs = own * rest, own * rest_signs
            else:
                rest, rest_signs = factor * rest, signs[factor] * rest_signs
        if rest != 1:
            split[rest] = rest_signs
    return split


def _finished(piece: _Found, labels: list[str] | None) -> Piece:
    """Build the `Piece`, and choose its deciding inequalities by greedy set cover.

    Each step takes the inequality that excludes the most sampled points that are not yet excluded.
    """
    import sympy

    inequalities = [sympy.Ge(each, 0, evaluate=False) for each in piece.conditions]
    unexplained, deciding = [fails for fails in piece.failing if fails], []
    while unexplained:
        best = max(range(len(inequalities)), key=lambda k: sum(k in fails for fails in unexplained))
        deciding.append(inequalities[best])
        unexplained = [fails for fails in unexplained if best not in fails]
    return Piece(
        value=piece.value,
        condition=sympy.And(*inequalities),
        guessed=tuple(label_of(labels, x) for x in piece.support),
        deciding=tuple(deciding),
    )
