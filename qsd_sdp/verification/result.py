"""The verifier's verdict."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from qsd_sdp.core.display import Block, Printable, Table, label_of
from qsd_sdp.core.quantity import P_GUESS, Quantity
from qsd_sdp.verification import meanings

#: The conditions that make effects a POVM.
POVM_CONDITIONS = ("effects_hermitian", "effects_positive", "effects_complete")


class Check(NamedTuple):
    """One condition.

    ``state`` is the index of the worst state, or None if the condition has no state.
    """

    name: str
    residual: float
    limit: float
    ok: bool
    state: int | None


@dataclass(frozen=True, repr=False)
class Verification(Printable):
    """The conditions of the duality theorem, measured.

    Attributes
    ----------
    ok : bool
        Whether every check holds.
    lower, upper : float
        Bounds on the optimum. They hold even if a check fails.
    checks : tuple of Check
        ``verification["gap"]`` looks one up by name. Like a dictionary, a verification tells
        which names are ``in`` it, and iterates over them.
    score : float or None
        The success probability of the effects as given, whether or not they are a POVM.
    optimality_judged : bool
        False if only sigma was given. ``ok`` then means feasible.
    optimum, loss : float or None
        From ``verify(..., compare=True)`` for minimum error: P_guess, and by how much the score
        falls short of it.
    worst_state : int or None
        Likewise, the state whose effect loses most. It is None if the loss is within ``tol``.
    """

    ok: bool
    lower: float
    upper: float
    checks: tuple[Check, ...]
    score: float | None
    optimality_judged: bool
    labels: Sequence[str] | None = field(default=None, compare=False)
    optimum: float | None = None
    loss: float | None = None
    worst_state: int | None = None
    #: Internal, for printing: what the value is, what each check asks, and closing sentences.
    quantity: Quantity = field(default=P_GUESS, compare=False)
    glossary: Mapping[str, str] = field(
        default_factory=lambda: meanings.MINIMUM_ERROR, compare=False
    )
    remarks: tuple[str, ...] = field(default=(), compare=False)

    def __getitem__(self, name: str) -> Check:
        return {check.name: check for check in self.checks}[name]

    def __iter__(self) -> Iterator[str]:
        return (check.name for check in self.checks)

    def __len__(self) -> int:
        return len(self.checks)

    def __bool__(self) -> bool:
        return self.ok

    def to_blocks(self) -> list[Block]:
        rows = [
            (
                name,
                f"{residual:.1e}",
                f"{limit:.0e}",
                "ok" if ok else "FAILS",
                label_of(self.labels, state),
            )
            for name, residual, limit, ok, state in self.checks
        ]
        header = ("condition", "residual", "limit", "result", f"worst {self.quantity.indexed_by}")
        bounds = self.quantity.lies_in(self.lower, self.upper)
        return [*self._glossary(), Table(header, rows), bounds, self._verdict(), *self.remarks]

    def _verdict(self) -> str:
        unjudged = " Optimality was not judged, because no POVM was given."
        if not self.ok:
            failed = ", ".join(check.name for check in self.checks if not check.ok)
            return f"NOT VERIFIED: {failed}.{'' if self.optimality_judged else unjudged}"
        decisive = "gap" if self.optimality_judged else "sigma_feasible"
        within = "within the tolerance"
        if decisive in self:
            within += f" of {self[decisive].limit:.2g}"
        if self.optimality_judged:
            return f"Verified: the POVM is optimal {within}."
        return f"Sigma is feasible {within}.{unjudged}"

    def _glossary(self) -> list[Block]:
        """A loaded result may have no checks, or one that this release does not know."""
        rows = [(name, self.glossary[name]) for name in self if name in self.glossary]
        if not rows:
            return []
        return [Table(("condition", "asks that"), rows)]


def failures(verification: Verification) -> str:
    """The checks that fail, in one line."""
    described = []
    for check in verification.checks:
        if check.ok:
            continue
        text = f"{check.name} is off by {check.residual:.1e} (limit {check.limit:.0e})"
        if check.state is not None:
            text += f" at {verification.quantity.indexed_by} "
            text += label_of(verification.labels, check.state)
        described.append(text)
    return "; ".join(described)


def broken_povm_conditions(verification: Verification) -> list[str]:
    """Why the effects are no POVM. Empty if they are one."""
    return [
        name for name in POVM_CONDITIONS if name not in verification or not verification[name].ok
    ]
