"""`Proof`, the result of `prove`: what it holds, how it is shown, and how it is saved."""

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

_LONGEST_SHOWN = 240  # An expression with more characters is left out of the display.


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
        The proved value of P_guess, in radicals or as a ``CRootOf``.
    minimal_polynomial : SymPy expression or None
        The minimal polynomial of ``exact`` over the rationals, in the variable x.
    candidate : SymPy expression or None
        If ``exact`` is None, an algebraic number that agrees with P_guess to 400 digits. It is a
        conjecture, and was not proved.
    sigma, povm, roles
        If ``exact`` is known, the Lagrange operator and the effects as SymPy matrices. If the
        states also span a qubit, ``roles`` gives the role of each. Otherwise these are None.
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
        """A sentence that says which ensemble the proof is about, and whether it was rounded."""
        if not self.input_radius:
            return "This holds for the ensemble exactly as given, normalised in exact arithmetic."
        radius = display.decimal(self.input_radius, 2, ROUND_CEILING)
        return (
            "This holds for the numbers as given, with floating-point numbers taken as the binary "
            "fractions they are, and normalised in exact arithmetic. They are rounded, so P_guess "
            f"of the ensemble that they stand for may differ by up to {radius}."
        )

    def judge(self, claim: Numeric) -> claims.Verdict:
        """Decide whether P_guess equals `claim`, a number or an expression.

        Returns
        -------
        str
            "proved" if the two are equal, which can be shown only for exact input. "refuted" if
            the claim misses P_guess by more than ``input_radius``. "consistent" if they agree as
            far as is known, but equality was not decided.
        """
        return assessment(self, claim).verdict

    def save(self, path: Path) -> None:
        """Write the JSON file for ``qsd recheck``, or LaTeX if the name ends in ".tex".

        The write is atomic, so a failure leaves no partial file.
        """
        if is_latex(path):
            from qsd_sdp.proof import latex

            text = latex.document(
                self.document,
                statement=self.statement,
                exact=self.exact,
                candidate=self.candidate,
                sigma=self.sigma,
                povm=self.povm,
            )
            write_text(path, text)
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
                "These matrices are in the Gram-Schmidt basis of the kets, taken in order."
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
    """Return the verdict of `Proof.judge`, with the figures that support it."""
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
