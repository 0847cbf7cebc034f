"""The four cases as prose and tables, from the steps that the analytic back end takes."""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from qsd_geometric.cases import Outcome, Step
from qsd_sdp.backends import analytic
from qsd_sdp.core import bloch, display
from qsd_sdp.core.arrays import Array
from qsd_sdp.core.display import SHOWN, Block, Heading, Table, fixed, vector
from qsd_sdp.core.forms import Operators
from qsd_sdp.ensemble import Ensemble, contents_of
from qsd_sdp.solving.solution import Solution

_STEPS = 30  # With more steps than this, they are counted instead of listed.
_NEAREST = 6  # In a long ensemble, the procedure is shown on this many states.
_CASES = {
    1: (
        "one state's ball is a point inside all the others, so guessing that "
        "state without measuring is optimal"
    ),
    2: "two states determine the ball, so a projective measurement between them is optimal",
    3: "three states determine the ball, so the measurement has three outcomes",
    4: "the ball is tangent to four states, so the measurement has four outcomes",
}


def procedure_blocks(ensemble: Ensemble, solution: Solution) -> list[Block]:
    states, chosen = contents_of(ensemble).states, _nearest(contents_of(ensemble).states, solution)
    labels = [display.label_of(contents_of(ensemble).labels, x) for x in chosen]
    steps = list(analytic.steps(states.take(chosen)))
    last, largest = steps[-1], states.weights.max()
    assert last.t is not None and last.s is not None
    balls = [
        (name, vector(states.centers[x]), fixed(largest - states.weights[x], 4))
        for name, x in zip(labels, chosen, strict=True)
    ]
    remarks = []
    if len(chosen) < len(ensemble):
        remarks.append(
            f"The procedure is shown on {len(chosen)} of the {len(ensemble):,} states: those that "
            "the optimal POVM guesses, and those that come closest to σ. The others do not change "
            "the ball."
        )
    conclusion = (
        f"Case {len(last.subset)} decides, with {_names(last, labels)}: "
        f"{_CASES[len(last.subset)]}. The ball has centre s = {vector(last.s)}, and "
        f"t = {last.t:.10g} is P_guess."
    )
    if len(last.subset) > 1:
        conclusion += " Each effect points from s towards the centre of its state's ball."
    return [
        Heading("For qubits, the dual is a ball"),
        "Write ρₓ = (pₓ I + rₓ·pauli)/2 and σ = (t I + s·pauli)/2. Then σ ≥ ρₓ says |s - rₓ| ≤ t "
        f"- pₓ. With p = {largest:.4g} the largest prior, draw state x as the ball of radius p - "
        "pₓ around rₓ. The dual asks for the interior ball: the smallest that meets them all. "
        "Its centre is s, its radius t - p.",
        *remarks,
        Table(("state", "centre rₓ", "radius p - pₓ"), balls),
        "The procedure of Deconinck and Terhal tries subsets of one, two, three and four states "
        "(cases 1 to 4), and stops at the first whose own interior ball meets every other ball.",
        _listed(steps, labels) if len(steps) <= _STEPS else _counted(steps),
        conclusion,
    ]


def _nearest(states: Operators, solution: Solution) -> Array:
    if len(states) <= SHOWN:
        return np.arange(len(states))
    reach = (
        np.linalg.norm(states.centers - bloch.to_coordinates(solution.sigma)[1:], axis=1)
        + states.weights
    )
    reach[solution.support] = np.inf
    return np.sort(np.argsort(-reach)[:_NEAREST])


def _names(step: Step, labels: Sequence[str]) -> str:
    return ", ".join(labels[x] for x in step.subset)


def _listed(steps: Sequence[Step], labels: Sequence[str]) -> Table:
    rows = []
    for step in steps:
        outcome = (
            str(step.outcome)
            if step.missed is None
            else f"its interior ball misses {labels[step.missed]}"
        )
        verdict = "decides" if step.outcome is Outcome.DECIDED else "fails"
        rows.append(
            (
                str(len(step.subset)),
                _names(step, labels),
                "" if step.t is None else fixed(step.t),
                f"{verdict}: {outcome}",
            )
        )
    return Table(("case", "subset", "t", "result"), rows)


def _counted(steps: Sequence[Step]) -> Table:
    counts = Counter((len(step.subset), step.outcome) for step in steps)
    return Table(
        ("case", "subsets", "result"),
        [(str(case), str(n), str(why)) for (case, why), n in counts.items()],
    )
