"""A theorem about one ensemble."""

import json
from dataclasses import dataclass
from decimal import ROUND_CEILING
from fractions import Fraction
from functools import cached_property
from pathlib import PurePath
from typing import TYPE_CHECKING, Any

from qsd_sdp.analysis.roles import Role
from qsd_sdp.core import display
from qsd_sdp.core.display import SHOWN, Block, Lines, Printable, Table
from qsd_sdp.files.disk import Path, refuse_other_format, write_text
from qsd_sdp.inputs.conversion import Numeric
from qsd_sdp.proof import claims

if TYPE_CHECKING:
    import sympy

_LONGEST_SHOWN = 240  # Characters of one expression.


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Proof(Printable):
    """A theorem about one ensemble.

    Attributes
    ----------
    lower, upper : Fraction
        Rigorous bounds on P_guess for the numbers as given, at most ``10**-digits`` apart.
    input_radius : Fraction
        How far the rounding in those numbers can have moved P_guess. Zero for exact input.
    exact : SymPy expression or None
        P_guess, proved: in radicals, or as a ``CRootOf``.
    minimal_polynomial : SymPy expression or None
        Of ``exact``, in x.
    candidate : SymPy expression or None
        Without ``exact``: a number that has the same 400 digits, and was not proved.
    sigma, povm, roles
        With ``exact``: the Lagrange operator and the effects as SymPy matrices, and for states
        that span a qubit their roles.
    """

    lower: Fraction
    upper: Fraction
    digits: int
    input_radius: Fraction
    exact: "sympy.Expr | None" = None
    sigma: "sympy.ImmutableMatrix | None" = None
    povm: "tuple[sympy.ImmutableMatrix, ...] | None" = None
    roles: list[Role] | None = None
    candidate: "sympy.Expr | None" = None
    #: Internal: the exact value, if the file certifies it.
    root: claims.Root | None = None
    #: Internal: what `save` writes.
    document: dict[str, Any]

    @property
    def latex(self) -> str | None:
        """``exact`` as LaTeX."""
        import sympy

        return None if self.exact is None else str(sympy.latex(self.exact))

    @cached_property
    def minimal_polynomial(self) -> "sympy.Expr | None":
        import sympy

        from qsd_sdp.proof.algebraic import radicals

        if self.root is not None:
            return radicals.as_polynomial(self.root.polynomial)
        return None if self.exact is None else sympy.minimal_polynomial(self.exact, radicals.X)

    @property
    def statement(self) -> str:
        """Which ensemble was proved."""
        if not self.input_radius:
            return "This holds for the ensemble exactly as given, normalised in exact arithmetic."
        radius = display.decimal(self.input_radius, 2, ROUND_CEILING)
        return (
            "This holds for the numbers as given, with floating-point numbers taken as the binary "
            "fractions they are, and normalised in exact arithmetic. They are rounded, so P_guess "
            f"of the ensemble that they stand for may differ by up to {radius}."
        )

    def judge(self, claim: Numeric) -> claims.Verdict:
        """Is P_guess equal to `claim`?

        "refuted" means that it misses by more than ``input_radius``, and "proved" needs exact
        input. "consistent" means that no more is known than that they agree.
        """
        return assessment(self, claim).verdict

    def save(self, path: Path) -> None:
        """Write the file for ``qsd recheck``, atomically. A name in .tex gets LaTeX instead."""
        if is_latex(path):
            from qsd_sdp.proof import latex

            write_text(path, latex.document(self))
            return
        refuse_other_format(path, "a proof")
        write_text(path, [json.dumps(self.document, indent=1, ensure_ascii=False), "\n"])

    def to_blocks(self) -> list[Block]:
        bounds = [(side, self.document[side]) for side in ("lower", "upper")]
        if self.sigma is None or self.povm is None:
            remark = "No closed form was derived; the bounds are rigorous."
            if self.candidate is not None:
                bounds.append(("candidate", _short(self.candidate)))
                remark = (
                    "The bounds are rigorous. The candidate fits 400 digits, and is NOT proved."
                )
            return [Table((), bounds), remark, self.statement]
        states = self.document["ensemble"]["states"]
        labels = [state.get("label", str(x)) for x, state in enumerate(states)]
        lines = [f"sigma = {_short(self.sigma.tolist())}"]
        for label, effect in zip(labels, self.povm, strict=True):
            if any(effect):
                lines.append(f"E[{display.visible(label)}] = {_short(effect.tolist())}")
        value = [("P_guess", _short(self.exact)), ("LaTeX", _short(self.latex))]
        blocks: list[Block] = [Table((), value + bounds), Lines("\n".join(lines))]
        if "gram" in self.document["ensemble"] and self.roles is None:
            blocks.append(
                "These are in the basis that Gram and Schmidt make of the kets, in order."
            )
        if self.roles is not None:
            roles = list(zip(labels[:SHOWN], self.roles, strict=False))
            blocks += [
                Table(("state", "role, decided exactly"), roles),
                *display.left_out(len(labels)),
            ]
        if self.root is None and not self.input_radius:
            blocks.append(
                "The exact value is past the checker's limits, so a file has the bounds alone."
            )
        return [*blocks, self.statement]


def is_latex(path: Path) -> bool:
    return PurePath(path).suffix.lower() == ".tex"


def assessment(proof: Proof, claim: Numeric) -> claims.Assessment:
    """The verdict of `Proof.judge`, with its figures."""
    known = claims.Known(
        lower=proof.lower,
        upper=proof.upper,
        digits=proof.digits,
        radius=proof.input_radius,
        exact=proof.exact,
        root=proof.root,
    )
    return claims.assess(known, claim)


def _short(value: object) -> str:
    text = str(value)
    if len(text) <= _LONGEST_SHOWN:
        return text
    return f"({len(text):,} characters; see the result's fields, or --json)"
