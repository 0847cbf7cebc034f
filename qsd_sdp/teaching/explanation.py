"""`explain`: SDP duality, worked through with one ensemble's numbers."""

from collections import Counter
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from qsd_sdp.analysis.measurements import square_root_measurement
from qsd_sdp.analysis.roles import Role, classify
from qsd_sdp.core import display
from qsd_sdp.core.arrays import Array
from qsd_sdp.core.display import SHOWN, Block, Heading, Lines, Printable, Table, fixed
from qsd_sdp.ensemble import Ensemble, contents_of
from qsd_sdp.errors import InputError
from qsd_sdp.files.disk import Path, write_text
from qsd_sdp.solving.solution import Solution, outcome_blocks
from qsd_sdp.solving.solve import solve
from qsd_sdp.teaching import page
from qsd_sdp.teaching.procedure import procedure_blocks
from qsd_sdp.verification import verify

MAX_ENTRIES = 2**22  # Of m n^2: the ladder needs the square-root measurement in full.
_MATRICES = 6  # Matrices are written out for this many states, in dimensions up to 4.


class Rung(NamedTuple):
    """One bound on P_guess.

    ``side`` is "primal" for a POVM's score, and "dual" for a feasible sigma's trace.
    """

    side: str
    name: str
    value: float


@dataclass(frozen=True, eq=False, repr=False)
class Explanation(Printable):
    """A worked example. Print it, display it in a notebook, or save it as a page.

    Attributes
    ----------
    solution : Solution
    roles : list of Role
    ladder : tuple of Rung
        Verified bounds, from just guessing up to a loose feasible sigma.
    """

    solution: Solution
    roles: list[Role]
    ladder: tuple[Rung, ...]
    _ensemble: Ensemble
    _content: list[Block]

    def to_blocks(self) -> list[Block]:
        return self._content

    def save(self, path: Path) -> None:
        """Write one HTML page, atomically, that needs no network.

        It has pictures if Matplotlib is installed.
        """
        write_text(path, [page.render(self._ensemble, self._content)])


def explain(ensemble: Ensemble) -> Explanation:
    """Work through the primal, the dual, weak duality, slackness and, for qubits, the four cases.

    Examples
    --------
    >>> from qsd_sdp.ensembles import trine
    >>> [round(rung.value, 4) for rung in explain(trine()).ladder]
    [0.3333, 0.6667, 0.6667, 0.6667, 1.0]
    """
    if (entries := len(contents_of(ensemble).states) * ensemble.dim**2) > MAX_ENTRIES:
        raise InputError(
            f"explain takes m n^2 up to {MAX_ENTRIES:,}, and this ensemble has {entries:,}; use "
            "solve"
        )
    solution, roles = solve(ensemble), classify(ensemble)
    ladder = _ladder(ensemble, solution)
    # In a long ensemble, the states that are guessed come first.
    first = dict.fromkeys([*solution.support.tolist(), *range(min(len(ensemble), 2 * SHOWN))])
    shown = np.array(sorted(list(first)[:SHOWN]))
    blocks = [
        *_problem(ensemble, shown),
        *_programs(ensemble, solution),
        *_weak_duality(ladder, solution),
        *_slackness(ensemble, solution, roles, shown),
        *(procedure_blocks(ensemble, solution) if ensemble.dim == 2 else ()),
    ]
    return Explanation(
        solution=solution, roles=roles, ladder=ladder, _ensemble=ensemble, _content=blocks
    )


def _ladder(ensemble: Ensemble, solution: Solution) -> tuple[Rung, ...]:
    likeliest = int(ensemble.priors.argmax())
    pretty_good = verify(ensemble, square_root_measurement(ensemble)).lower
    loose = verify(ensemble, sigma=contents_of(ensemble).states.matrices().sum(axis=0)).upper
    return (
        Rung(
            "primal",
            f"always guess {_label(ensemble, likeliest)}",
            float(ensemble.priors[likeliest]),
        ),
        Rung("primal", "the square-root measurement", pretty_good),
        Rung("primal", "the optimal POVM", solution.p_guess),
        Rung("dual", "the optimal σ", solution.upper),
        Rung("dual", "a loose σ: the sum of all ρₓ", loose),
    )


def _label(ensemble: Ensemble, state: int) -> str:
    return display.label_of(contents_of(ensemble).labels, state)


def _problem(ensemble: Ensemble, shown: Array) -> list[Block]:
    blocks: list[Block] = [
        Heading("The problem"),
        f"One of m = {len(ensemble):,} states in dimension n = {ensemble.dim} is sent, state x "
        "with probability pₓ. You measure once and guess x. Write ρₓ for the density matrix "
        "times pₓ, so that Tr ρₓ = pₓ.",
    ]
    rho = contents_of(ensemble).states.matrices(shown)
    if ensemble.dim <= 4 and len(ensemble) <= _MATRICES:
        return blocks + [display.matrix(f"ρ[{_label(ensemble, x)}]", rho[x]) for x in shown]
    rows = [
        (_label(ensemble, x), f"{ensemble.priors[x]:.6g}", f"{largest:.6g}")
        for x, largest in zip(shown, np.linalg.eigvalsh(rho)[:, -1], strict=True)
    ]
    return [
        *blocks,
        Table(("state", "pₓ", "largest eigenvalue of ρₓ"), rows),
        *display.left_out(len(ensemble)),
    ]


def _programs(ensemble: Ensemble, solution: Solution) -> list[Block]:
    blocks: list[Block] = [
        Heading("The primal: choose a measurement"),
        "A measurement is a POVM: one effect Eˣ for each guess. Its score is the chance of "
        "guessing right.",
        Lines("maximise   Σₓ Tr[Eˣ ρₓ]\nsuch that  Eˣ ≥ 0 for all x,  and  Σₓ Eˣ = I"),
        f"The best score is P_guess = {solution.p_guess:.10g}. This POVM reaches it, with a "
        f"non-zero effect for {len(solution.support):,} of the {len(ensemble):,} states:",
    ]
    small = ensemble.dim <= 4
    if small and len(solution.support) <= _MATRICES:
        effects = zip(solution.support, solution.witness.full_effects(), strict=True)
        blocks += [display.matrix(f"E[{_label(ensemble, x)}]", effect) for x, effect in effects]
    else:
        blocks += outcome_blocks(solution.witness, contents_of(ensemble).labels)
    spectrum = np.linalg.eigvalsh(solution.sigma)
    return [
        *blocks,
        Heading("The dual: cover every state"),
        "The dual looks for one Hermitian σ that lies above every ρₓ. Here A ≥ B means that A - "
        "B has no negative eigenvalue.",
        Lines("minimise   Tr σ\nsuch that  σ ≥ ρₓ for all x"),
        f"The smallest trace is {solution.upper:.10g}. The σ that reaches it, the Lagrange "
        "operator, is unique:",
        display.matrix("σ", solution.sigma)
        if small
        else f"Its eigenvalues run from {spectrum[0]:.4g} to {spectrum[-1]:.4g}.",
    ]


def _weak_duality(ladder: tuple[Rung, ...], solution: Solution) -> list[Block]:
    meaning = {
        "primal": "score, so P_guess is at least this",
        "dual": "trace, so P_guess is at most this",
    }
    _, pretty_good, *_ = ladder
    loss = solution.p_guess - pretty_good.value
    close = loss <= 2 * (solution.upper - solution.lower) + 1e-12
    return [
        Heading("Weak duality: a ladder of bounds"),
        "Take any POVM and any feasible σ. The trace of a product of two positive operators is "
        "not negative, so",
        Lines("Tr σ - Σₓ Tr[Eˣ ρₓ]  =  Σₓ Tr[Eˣ (σ - ρₓ)]  ≥  0."),
        "Every score therefore lies below every trace:",
        Table(
            ("value", "from", "it is a"),
            [(fixed(r.value, 10), r.name, meaning[r.side]) for r in reversed(ladder)],
        ),
        f"The two optimal rungs meet, to within {solution.upper - solution.lower:.0e}. Each "
        "proves the other optimal, and you need not trust the solver that found them. The "
        "square-root measurement "
        + ("is optimal here too." if close else f"falls short by {loss:.3g}."),
    ]


def _slackness(
    ensemble: Ensemble, solution: Solution, roles: list[Role], shown: Array
) -> list[Block]:
    slacks = solution.sigma - contents_of(ensemble).states.matrices(shown)
    rows = []
    for x, slack, effect in zip(shown, slacks, solution.povm[shown], strict=True):
        numbers = np.linalg.eigvalsh(slack)[0], np.trace(effect).real, np.vdot(effect, slack).real
        rows.append(
            (_label(ensemble, x), *(_small(value, solution) for value in numbers), str(roles[x]))
        )
    counts = Counter(roles)
    meanings = {
        Role.GUESSABLE: "that some optimal POVM guesses, though this one may not",
        Role.NEARLY_GUESSABLE: "that σ touches, but no optimal POVM can use and still sum to I",
        Role.UNGUESSABLE: "that lies strictly below σ, which forces its effect to zero",
        Role.UNDECIDED: "whose role the accuracy reached does not settle",
    }
    return [
        Heading("Complementary slackness, state by state"),
        "The gap is a sum of terms Tr[Eˣ (σ - ρₓ)], none negative, so at the optimum each is "
        "zero. A state can be guessed only if σ touches it, that is, if σ - ρₓ has the "
        "eigenvalue 0; and Eˣ lives in that eigenspace.",
        Table(("state", "least eigenvalue of σ - ρₓ", "Tr Eˣ", "Tr[Eˣ (σ - ρₓ)]", "role"), rows),
        *display.left_out(len(ensemble)),
        *(
            f"{role.capitalize()} ({counts[role]:,} of {len(roles):,}) is a state {text}."
            for role, text in meanings.items()
            if counts[role]
        ),
    ]


def _small(value: float, solution: Solution) -> str:
    """A value within the verified gap is shown as the zero that it stands for."""
    return "0" if abs(value) <= solution.upper - solution.lower else f"{value:.4g}"
