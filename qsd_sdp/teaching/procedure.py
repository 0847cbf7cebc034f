"""The four cases as prose and tables, from the steps that the analytic back end takes."""

from collections import Counter

import numpy as np

from qsd_geometric.cases import Outcome, Step
from qsd_sdp.core.display import fixed
from qsd_sdp.teaching import numerals
from qsd_sdp.teaching.content import (
    Item,
    Maths,
    Paragraph,
    Phrase,
    PhraseTable,
    Section,
    comma_separated,
)
from qsd_sdp.teaching.exact import Exact, bloch_center
from qsd_sdp.teaching.study import Study

_MAX_LISTED_STEPS = 30  # With more steps than this, they are counted instead of listed.
_CASES = {
    1: (
        "one state's ball is a point inside all the others, so guessing that "
        "state without measuring is optimal"
    ),
    2: "two states determine the ball, so a projective measurement between them is optimal",
    3: "three states determine the ball, so the measurement has three outcomes",
    4: "the ball is tangent to four states, so the measurement has four outcomes",
}


def procedure(study: Study, exact: Exact) -> Section:
    items: list[Item] = [
        Paragraph(
            r"With the Pauli matrices $\mathbf{P} = (X, Y, Z)$, write "
            r"$\rho_x = (p_x I + \mathbf{r}_x \cdot \mathbf{P})/2$ and "
            r"$\sigma = (t I + \mathbf{s} \cdot \mathbf{P})/2$. Then $\sigma \ge \rho_x$ says "
            r"$|\mathbf{s} - \mathbf{r}_x| \le t - p_x$. With $p$ the largest prior, draw state "
            r"$x$ as the ball of radius $p - p_x$ around $\mathbf{r}_x$. The dual asks for the "
            r"interior ball: the smallest that meets them all. Its centre is $\mathbf{s}$, and its "
            "radius $t - p$."
        )
    ]
    if len(study.nearest) < len(study.ensemble):
        items.append(
            Paragraph(
                f"The procedure is shown on {len(study.nearest)} of the {len(study.ensemble):,} "
                "states: those that the optimal POVM guesses, and those that come closest to "
                r"$\sigma$. The others do not change the ball."
            )
        )
    items += [
        _balls(study, exact),
        Paragraph(
            "The procedure of Deconinck and Terhal tries subsets of one, two, three and four "
            "states (cases 1 to 4), and stops at the first whose own interior ball meets every "
            "other ball."
        ),
        _each_step(study) if len(study.steps) <= _MAX_LISTED_STEPS else _counted_steps(study),
        _conclusion(study, exact),
    ]
    return Section("For qubits, the dual is a ball", items, "interior")


def _balls(study: Study, exact: Exact) -> PhraseTable:
    priors = study.ensemble.priors
    radii = numerals.column(
        [fixed(priors.max() - priors[x], 4) for x in study.nearest],
        None if exact.priors is None else exact.priors[priors.argmax()] - exact.priors,
    )
    rows = []
    for x, radius in zip(study.nearest, radii, strict=True):
        center = None if exact.states is None else bloch_center(exact.states[x])
        rows.append((study.name(x), numerals.vector(study.states.centers[x], center), radius))
    return PhraseTable(("state", r"centre $\mathbf{r}_x$", "radius $p - p_x$"), rows)


def _subset(study: Study, step: Step) -> Phrase:
    return comma_separated([study.name(study.nearest[k]) for k in step.subset])


def _each_step(study: Study) -> PhraseTable:
    rows = []
    for step in study.steps:
        verdict = "decides: " if step.outcome is Outcome.DECIDED else "fails: "
        reason: Phrase = str(step.outcome)
        if step.missed is not None:
            reason = ("its interior ball misses ", study.name(study.nearest[step.missed]))
        trace = "" if step.t is None else numerals.rounded(fixed(step.t))
        rows.append((str(len(step.subset)), _subset(study, step), trace, (verdict, reason)))
    return PhraseTable(("case", "subset", "$t$", "result"), rows)


def _counted_steps(study: Study) -> PhraseTable:
    counts = Counter((len(step.subset), step.outcome) for step in study.steps)
    rows = [(str(case), str(count), str(why)) for (case, why), count in counts.items()]
    return PhraseTable(("case", "subsets", "result"), rows)


def _conclusion(study: Study, exact: Exact) -> Paragraph:
    last = study.steps[-1]
    assert last.t is not None and last.s is not None
    case = len(last.subset)
    center = None if exact.sigma is None else bloch_center(exact.sigma)
    parts: list[Phrase] = [
        f"Case {case} decides, with ",
        _subset(study, last),
        f": {_CASES[case]}. The ball's centre is ",
        numerals.vector(np.array(last.s), center),
        ", and ",
        numerals.equation(Maths(latex="t", text="t"), last.t, exact.p_guess),
        r" is $P_\mathrm{guess}$.",
    ]
    if case > 1:
        parts.append(
            r" Each effect points from $\mathbf{s}$ towards the centre of its state's ball."
        )
    return Paragraph(tuple(parts))
