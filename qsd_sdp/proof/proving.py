"""`prove`: bounds that are theorems, and for qubits the closed form."""

import json
import math
import time
from dataclasses import dataclass
from fractions import Fraction
from typing import TYPE_CHECKING, Any, Literal

from qsd_sdp.analysis.roles import Role
from qsd_sdp.core import display
from qsd_sdp.core.display import SHOWN, Block, Lines, Printable, Table
from qsd_sdp.core.tolerances import positive_number, whole_number
from qsd_sdp.ensemble import Ensemble, contents_of
from qsd_sdp.errors import InputError, SolveError, excerpt, require_extra
from qsd_sdp.files.disk import Path, write_text
from qsd_sdp.files.documents import FORMAT, state_objects
from qsd_sdp.inputs.conversion import Numeric, as_text, to_entry
from qsd_sdp.proof import checker
from qsd_sdp.solving.solve import solve

if TYPE_CHECKING:
    import sympy

MAX_DIGITS = 1000
MAX_STATES = 1000
MAX_WORK = 2**21  # Of m n^3, which is what the checker's eliminations cost.

_STATEMENT = (
    "lower <= P_guess <= upper for the ensemble in this file. A JSON number is the binary double "
    "that it denotes, and a string is an exact expression. Priors are divided by their sum, kets "
    "by their norm, and the Hermitian parts of matrices by their trace. A Bloch vector is "
    "shortened to 1 if its squared length exceeds 1 + 1e-12."
)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Proof(Printable):
    """A theorem about one ensemble.

    Attributes
    ----------
    lower, upper : Fraction
        Rigorous bounds on P_guess, at most ``10**-digits`` apart.
    exact : SymPy expression or None
        P_guess in closed form. None above qubits, and where the numbers cannot be compared exactly.
    sigma, povm, roles
        With ``exact``: the Lagrange operator and the effects as SymPy matrices, and each state's
        role.
    """

    lower: Fraction
    upper: Fraction
    digits: int
    exact: "sympy.Expr | None" = None
    sigma: "sympy.ImmutableMatrix | None" = None
    povm: "tuple[sympy.ImmutableMatrix, ...] | None" = None
    roles: list[Role] | None = None
    #: Internal: what `save` writes.
    document: dict[str, Any]

    @property
    def latex(self) -> str | None:
        """``exact`` as LaTeX."""
        import sympy

        return None if self.exact is None else str(sympy.latex(self.exact))

    @property
    def statement(self) -> str:
        """Which ensemble was proved."""
        text = json.dumps([{**state, "label": ""} for state in self.document["ensemble"]["states"]])
        doubles: list[float] = []
        json.loads(text, parse_float=lambda literal: doubles.append(float(literal)))
        inexact = sum(not (1024 * value).is_integer() for value in doubles)
        if not inexact:
            return "This holds for the ensemble exactly as given, normalised in exact arithmetic."
        return (
            f"This holds for the ensemble with its {inexact} floating-point numbers taken as the "
            "binary "
            "fractions they are, and normalised in exact arithmetic. "
            'For exact input write "1/3" or "sqrt(3)/2".'
        )

    def judge(self, claim: Numeric) -> Literal["proved", "refuted", "consistent"]:
        """Is P_guess equal to `claim`?

        "consistent" means that they agree to `digits`, and no more is known.
        """
        from qsd_sdp.proof.symbolic import equal

        text = as_text(to_entry(claim))
        try:
            disc = checker.number(text, 1024 + 8 * self.digits)
        except checker.Invalid as error:
            raise InputError(f"cannot evaluate the claim {excerpt(claim)}: {error}") from None
        low, high = disc.real_range()
        if high < self.lower or low > self.upper or abs(disc.im) > disc.radius:
            return "refuted"
        if self.exact is not None and (same := equal(self.exact, text)) is not None:
            return "proved" if same else "refuted"
        if high - low > Fraction(1, 10**self.digits):
            raise InputError(f"cannot evaluate the claim {excerpt(claim)} to {self.digits} digits")
        return "consistent"

    def save(self, path: Path) -> None:
        """Write the ensemble, the bounds and both witnesses, atomically, for ``qsd recheck``."""
        write_text(path, [json.dumps(self.document, indent=1, ensure_ascii=False), "\n"])

    def to_blocks(self) -> list[Block]:
        bounds = [(side, self.document[side]) for side in ("lower", "upper")]
        if self.sigma is None or self.povm is None or self.roles is None:
            return [
                Table((), bounds),
                "No closed form was derived; the bounds are rigorous.",
                self.statement,
            ]
        states = self.document["ensemble"]["states"]
        labels = [state.get("label", str(x)) for x, state in enumerate(states)]
        operators = [
            ("sigma", self.sigma),
            *((f"E[{labels[x]}]", e) for x, e in enumerate(self.povm) if any(e)),
        ]
        lines = [
            f"{display.visible(name)} = {_short(matrix.tolist())}" for name, matrix in operators
        ]
        return [
            Table((), [("P_guess", _short(self.exact)), ("LaTeX", _short(self.latex)), *bounds]),
            Lines("\n".join(lines)),
            Table(
                ("state", "role, decided exactly"),
                list(zip(labels[:SHOWN], self.roles, strict=False)),
            ),
            *display.left_out(len(labels)),
            self.statement,
        ]


def _short(value: object) -> str:
    text = str(value)
    return (
        text
        if len(text) <= 240
        else f"({len(text):,} characters; see the result's fields, or --json)"
    )


def prove(ensemble: Ensemble, *, digits: int = 30, time_limit: float | None = None) -> Proof:
    """Bound P_guess rigorously to `digits` decimals, and for qubits find it exactly.

    Needs the "proof" extra.

    Raises
    ------
    SolveError
        `digits` was not reached, within `time_limit` seconds if given. It carries the rigorous
        interval.

    Examples
    --------
    >>> from qsd_sdp.ensembles import trine
    >>> prove(trine()).exact
    2/3
    """
    _require_provable(ensemble, digits)
    deadline = (
        None
        if time_limit is None
        else time.perf_counter() + positive_number("time_limit", time_limit)
    )
    require_extra("proof", "sympy", "flint")
    from qsd_sdp.proof import qubits, refine

    digits, states = int(digits), list(state_objects(contents_of(ensemble)))
    try:
        evidence = {"ensemble": {"states": states}} | refine.witnesses(states, digits, deadline)
        lower, upper = checker.bounds(evidence)
    except checker.Invalid as error:
        raise SolveError(
            f"no proof was found: {error}", lower=Fraction(0), upper=Fraction(1)
        ) from None
    places = digits + 3
    lower, upper = (
        Fraction(math.floor(lower * 10**places), 10**places),
        Fraction(math.ceil(upper * 10**places), 10**places),
    )
    if upper - lower >= Fraction(1, 10**digits):
        reason = (
            "the time limit came first"
            if deadline and time.perf_counter() > deadline
            else "refinement stalled"
        )
        raise SolveError(
            f"{digits} digits were not reached: {reason}. Rigorously, P_guess lies in "
            f"{display.interval(lower, upper, places)}. Ask for fewer digits, or allow more time.",
            lower=lower,
            upper=upper,
        )
    claim = {
        "lower": display.decimal(lower, places + 1),
        "upper": display.decimal(upper, places + 1),
    }
    document = {"format": FORMAT, "statement": _STATEMENT} | claim | evidence
    form = (
        qubits.closed_form(states, solve(ensemble).support.tolist()) if ensemble.dim == 2 else None
    )
    if form is None:
        return Proof(lower=lower, upper=upper, digits=digits, document=document)
    # Two derivations that share no arithmetic must agree.
    if not lower <= Fraction(str(form.p_guess.evalf(places + 20, maxn=10_000))) <= upper:
        raise SolveError("the closed form lies outside the proved bounds", lower=lower, upper=upper)
    return Proof(
        lower=lower,
        upper=upper,
        digits=digits,
        document=document,
        exact=form.p_guess,
        sigma=form.sigma,
        povm=form.povm,
        roles=form.roles,
    )


def _require_provable(ensemble: Ensemble, digits: object) -> None:
    whole_number("digits", digits, least=1, most=MAX_DIGITS)
    states = contents_of(ensemble).states
    require_size(len(states), states.dim)


def require_size(count: int, dim: int) -> None:
    if count > MAX_STATES or count * dim**3 > MAX_WORK:
        raise InputError(
            f"a proof takes at most {MAX_STATES:,} states with m n^3 <= {MAX_WORK:,}, and this "
            f"ensemble has m = {count:,} and n = {dim:,}; use `solve`, or Ensemble.from_gram for "
            "a few kets"
        )
