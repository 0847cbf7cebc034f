"""`derive`: P_guess of a qubit family as a formula, piece by piece."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

from qsd_sdp.core.clock import Clock, TimeIsUp, interrupting
from qsd_sdp.core.display import Block, Heading, Printable, Table, label_of
from qsd_sdp.core.tolerances import whole_number
from qsd_sdp.errors import InputError, require_extra
from qsd_sdp.family import Family
from qsd_sdp.proof.derivation.sampling import halton_values, solved, special_values

if TYPE_CHECKING:
    import sympy

    from qsd_sdp.proof.derivation.covering import CheckedPiece

MAX_STATES = 12
MAX_SAMPLES = 100_000
# Each of the two samples may take this share of the time limit. The rest is for the algebra, and
# for evaluating every condition at every sampled point.
_SAMPLING_SHARE = 0.1


class Piece(NamedTuple):
    """A theorem: at each ensemble of the domain where `condition` holds, P_guess is `value`."""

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
        Whether the time limit cut the sample or the algebra short.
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
            "Each piece is a theorem in the domain, where its conditions hold; one marked "
            "'also' excluded no further sampled point. The pieces agree with solve at "
            f"{self.points - self.uncovered:,} points. Their list comes from that sample, so a "
            "small region may be missing."
        )
        if self.complete:
            return [*blocks, text]
        if not self.uncovered:
            return [*blocks, text, "INCOMPLETE: Time ran out before the whole sample was solved."]
        reason = "Time ran out" if self.timed_out else "No piece was found for some supports"
        return [
            *blocks,
            text,
            f"INCOMPLETE: {reason}, and {self.uncovered:,} points lie in no piece.",
        ]


def derive(
    family: Family, *, samples: int = 300, seed: int = 0, time_limit: float | None = 60
) -> Derivation:
    """Derive P_guess as a formula, for a family that spans a qubit.

    It carries out the four cases of Deconinck and Terhal, doi:10.1103/PhysRevA.81.062304, in
    symbols. To find which states are guessed, it solves the family at `samples` evenly spread
    points, and at up to as many special points, such as corners and multiples of pi/12. After
    `time_limit` seconds it returns the pieces that it has. Needs the "proof" extra.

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
    from qsd_sdp.proof.derivation.covering import Covering
    from qsd_sdp.proof.derivation.geometry import SymbolicFamily

    share = None if clock.limit is None else _SAMPLING_SHARE * clock.limit
    halton = solved(family, halton_values(family, samples, seed), Clock(share))
    if not halton.points and not halton.cut_short:
        raise InputError(f"the family is no ensemble at any point tried; {halton.refusal}")
    covering = None
    try:
        with interrupting(clock):
            symbolic = SymbolicFamily(family)
            wanted = special_values(family, symbolic.angle_names, samples, seed)
            special = solved(family, wanted, Clock(share))
            covering = Covering(symbolic, list(family.axes), halton.points, special.points)
            covering.search(clock)
        timed_out = halton.cut_short or special.cut_short
    except TimeIsUp:
        timed_out = True
    if covering is None:
        count = len(halton.points)
        return Derivation(pieces=(), points=count, uncovered=count, timed_out=True)
    found = sorted(covering.found, key=lambda piece: (len(piece.support), piece.support))
    labels = None if family.labels is None else list(map(str, family.labels))
    return Derivation(
        pieces=tuple(_finished(piece, labels) for piece in found),
        points=len(covering.covered),
        uncovered=int((~covering.covered).sum()),
        timed_out=timed_out,
    )


def _finished(piece: "CheckedPiece", labels: list[str] | None) -> Piece:
    """Build the `Piece`, and choose its deciding inequalities by greedy set cover.

    Each step takes the inequality that excludes the most sampled points that are not yet excluded.
    """
    import sympy

    unexplained, deciding = ~piece.holds, []
    while unexplained.any():
        excluded = {each: (unexplained & ~at).sum() for each, at in piece.inequalities.items()}
        deciding.append(max(excluded, key=excluded.__getitem__))
        unexplained &= piece.inequalities[deciding[-1]]
    return Piece(
        value=piece.value,
        condition=sympy.And(*piece.inequalities),
        guessed=tuple(label_of(labels, x) for x in piece.support),
        deciding=tuple(deciding),
    )
