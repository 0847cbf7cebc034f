"""The text of an explanation: SDP duality, worked through with one ensemble's numbers."""

from collections import Counter

import numpy as np

from qsd_sdp.analysis.roles import Role
from qsd_sdp.core import display
from qsd_sdp.core.arrays import Array
from qsd_sdp.ensemble import contents_of
from qsd_sdp.solving.results.solution import outcome_blocks
from qsd_sdp.teaching import numerals
from qsd_sdp.teaching.content import (
    Display,
    Item,
    Maths,
    Operator,
    Paragraph,
    Phrase,
    PhraseTable,
    Plain,
    Section,
)
from qsd_sdp.teaching.exact import Exact
from qsd_sdp.teaching.procedure import procedure
from qsd_sdp.teaching.study import Study

# Matrices are written out up to this dimension, and for this many states.
_MAX_MATRIX_DIM = 4
_MAX_MATRICES = 6
_ROUNDING_LOSS = 1e-12  # The square-root measurement may lose this much to rounding alone.

_PRIMAL = Maths(
    latex=r"""\begin{aligned}
        &\text{maximise} && \sum_x \operatorname{Tr}[E^x \rho_x] \\
        &\text{such that} && E^x \ge 0, \quad \sum_x E^x = I.
    \end{aligned}""",
    text="maximise   Σₓ Tr[Eˣ ρₓ]\nsuch that  Eˣ ≥ 0 for all x,  and  Σₓ Eˣ = I",
)
_DUAL = Maths(
    latex=r"""\begin{aligned}
        &\text{minimise} && \operatorname{Tr} \sigma \\
        &\text{such that} && \sigma \ge \rho_x \ \text{ for all } x.
    \end{aligned}""",
    text="minimise   Tr σ\nsuch that  σ ≥ ρₓ for all x",
)
_GAP = Maths(
    latex=r"""\operatorname{Tr} \sigma - \sum_x \operatorname{Tr}[E^x \rho_x]
        = \sum_x \operatorname{Tr}[E^x (\sigma - \rho_x)] \ge 0.""",
    text="Tr σ - Σₓ Tr[Eˣ ρₓ]  =  Σₓ Tr[Eˣ (σ - ρₓ)]  ≥  0.",
)
_P_GUESS = Maths(latex=r"P_\mathrm{guess}", text="P_guess")
_TRACE = Maths(latex=r"\operatorname{Tr} \sigma", text="Tr σ")
_ROLE_MEANINGS = {
    Role.GUESSABLE: "some optimal POVM guesses it, though this one may not",
    Role.NEARLY_GUESSABLE: r"$\sigma$ touches it, but no optimal POVM can guess it and sum to $I$",
    Role.UNGUESSABLE: r"it lies strictly below $\sigma$, which forces its effect to zero",
    Role.UNDECIDED: "the accuracy reached does not settle its role",
}


def sections(study: Study, exact: Exact) -> list[Section]:
    parts = [_problem, _primal, _dual, _weak_duality, _slackness]
    if study.ensemble.dim == 2:
        parts.append(procedure)
    return [part(study, exact) for part in parts]


def _of_state(numbers: Array | None, state: int) -> Array | None:
    return None if numbers is None else numbers[state]


def _problem(study: Study, exact: Exact) -> Section:
    ensemble = study.ensemble
    items: list[Item] = [
        Paragraph(
            f"One of {len(ensemble):,} states in dimension {ensemble.dim} is sent, state $x$ with "
            r"probability $p_x$, its prior. You measure once and guess $x$. Write $\rho_x$ for the "
            r"density matrix times $p_x$, so that $\operatorname{Tr} \rho_x = p_x$."
        )
    ]
    rho = study.states.matrices(study.shown)
    if ensemble.dim <= _MAX_MATRIX_DIM and len(ensemble) <= _MAX_MATRICES:
        operators = [
            Operator(
                symbol=r"\rho",
                name=study.name(x),
                values=rho[x],
                latex=numerals.matrix(rho[x], _of_state(exact.states, x)),
            )
            for x in study.shown
        ]
        items.append(operators)
    else:
        priors = numerals.column([f"{p:.6g}" for p in ensemble.priors[study.shown]], exact.priors)
        largest = [numerals.rounded(f"{value:.6g}") for value in np.linalg.eigvalsh(rho)[:, -1]]
        rows = list(zip(map(study.name, study.shown), priors, largest, strict=True))
        items.append(PhraseTable(("state", "$p_x$", r"largest eigenvalue of $\rho_x$"), rows))
        items.append(Plain(display.left_out(len(ensemble))))
    if exact.advice:
        items.append(Paragraph(exact.advice))
    return Section("The problem", items)


def _primal(study: Study, exact: Exact) -> Section:
    ensemble, solution = study.ensemble, study.solution
    items: list[Item] = [
        Paragraph(
            "A measurement is a POVM: one operator $E^x$, called an effect, for each guess. Its "
            r"score is the probability of guessing right. Here $A \ge 0$ means that $A$ has no "
            "negative eigenvalue."
        ),
        Display(_PRIMAL),
        Paragraph(
            (
                "The best score is ",
                numerals.equation(_P_GUESS, solution.p_guess, exact.p_guess),
                f". This POVM reaches it, with a non-zero effect for {len(solution.support):,} of "
                f"the {len(ensemble):,} states:",
            )
        ),
    ]
    if ensemble.dim <= _MAX_MATRIX_DIM and len(solution.support) <= _MAX_MATRICES:
        effects = [
            Operator(
                symbol="E",
                name=study.name(x),
                index_is_upper=True,
                values=effect,
                latex=numerals.matrix(effect, _of_state(exact.povm, x)),
            )
            for x, effect in zip(solution.support, solution.witness.full_effects(), strict=True)
        ]
        items.append(effects)
    else:
        items.append(Plain(outcome_blocks(solution.witness, contents_of(ensemble).labels)))
    picture = "bloch" if ensemble.dim == 2 else None
    return Section("The primal: choose a measurement", items, picture)


def _dual(study: Study, exact: Exact) -> Section:
    sigma = study.solution.sigma
    items: list[Item] = [
        Paragraph(
            r"The dual looks for one Hermitian $\sigma$ that lies above every $\rho_x$, in the "
            r"sense that $\sigma - \rho_x \ge 0$. Such a $\sigma$ is called feasible."
        ),
        Display(_DUAL),
        Paragraph(
            (
                "The least value is ",
                numerals.equation(_TRACE, study.solution.upper, exact.p_guess),
                r". The $\sigma$ that reaches it, the Lagrange operator, is unique:",
            )
        ),
    ]
    if study.ensemble.dim <= _MAX_MATRIX_DIM:
        latex = numerals.matrix(sigma, exact.sigma)
        items.append([Operator(symbol=r"\sigma", values=sigma, latex=latex)])
    else:
        low, high = (_rounded_or_zero(value, study) for value in np.linalg.eigvalsh(sigma)[[0, -1]])
        items.append(Paragraph(("Its eigenvalues run from ", low, " to ", high, ".")))
    picture = "enclosing" if study.ensemble.dim == 2 else None
    return Section("The dual: cover every state", items, picture)


def _weak_duality(study: Study, exact: Exact) -> Section:
    solution, likeliest = study.solution, int(study.ensemble.priors.argmax())
    blind, pretty_good, best, tight, loose = (
        numerals.rounded(display.fixed(rung.value, 10)) for rung in study.ladder
    )
    rows: list[tuple[Phrase, Phrase]] = [
        (loose, r"the trace of a loose $\sigma$: the sum of all $\rho_x$"),
        (tight, r"the trace of the optimal $\sigma$"),
        (best, "the score of the optimal POVM"),
        (pretty_good, "the score of the square-root measurement, a common recipe"),
        (blind, ("the score of always guessing ", study.name(likeliest))),
    ]
    width = solution.upper - solution.lower
    loss = solution.p_guess - study.ladder[1].value
    meeting: Phrase = "exactly"
    if exact.p_guess is None:
        meeting = ("to within ", numerals.rounded(f"{width:.0e}"))
    shortfall: Phrase = "is optimal here too."
    if loss > 2 * width + _ROUNDING_LOSS:
        shortfall = ("falls short by ", numerals.rounded(f"{loss:.3g}"), ".")
    items: list[Item] = [
        Paragraph(
            r"Take any POVM and any feasible $\sigma$. The trace of a product of two positive "
            "operators is not negative, so"
        ),
        Display(_GAP),
        Paragraph(
            r"Every score therefore lies below every trace, and $P_\mathrm{guess}$ between them:"
        ),
        PhraseTable(("value", "what it is"), rows),
        Paragraph(
            (
                "The two optimal rungs meet ",
                meeting,
                ". Each proves the other optimal, and you need not trust the solver that found "
                "them. The square-root measurement ",
                shortfall,
            )
        ),
    ]
    return Section("Weak duality: a ladder of bounds", items, "bounds")


def _slackness(study: Study, exact: Exact) -> Section:
    solution, shown = study.solution, study.shown
    slacks = solution.sigma - study.states.matrices(shown)
    effects = solution.povm[shown] if exact.povm is None else exact.povm.astype(complex)
    traces = numerals.column(
        [_rounded_or_zero(np.trace(effect).real, study).text for effect in effects],
        None if exact.povm is None else [effect.trace().expand() for effect in exact.povm],
    )
    rows = [
        (
            study.name(x),
            _rounded_or_zero(np.linalg.eigvalsh(slack)[0], study),
            trace,
            _rounded_or_zero(np.vdot(effect, slack).real, study),
            str(study.roles[x]),
        )
        for x, slack, effect, trace in zip(shown, slacks, effects, traces, strict=True)
    ]
    header = (
        "state",
        r"least eigenvalue of $\sigma - \rho_x$",
        r"$\operatorname{Tr} E^x$",
        r"$\operatorname{Tr}[E^x (\sigma - \rho_x)]$",
        "role",
    )
    items: list[Item] = [
        Paragraph(
            r"Trace minus score is a sum of terms $\operatorname{Tr}[E^x (\sigma - \rho_x)]$, none "
            r"negative, so at the optimum each is zero. A state can be guessed only if $\sigma$ "
            r"touches it, that is, if $\sigma - \rho_x$ has the eigenvalue 0; and $E^x$ lives in "
            "that eigenspace."
        ),
        PhraseTable(header, rows),
        Plain(display.left_out(len(study.ensemble))),
    ]
    counts = Counter(study.roles)
    for role, meaning in _ROLE_MEANINGS.items():
        if counts[role]:
            count = f"{counts[role]:,} of the {len(study.roles):,}"
            items.append(Paragraph(f"A state is {role} if {meaning}. That holds for {count}."))
    return Section("Complementary slackness, state by state", items)


def _rounded_or_zero(value: float, study: Study) -> Maths:
    """Round a value, and show it as 0 if it is smaller than the verified duality gap."""
    width = study.solution.upper - study.solution.lower
    return numerals.rounded("0" if abs(value) <= width else f"{value:.4g}")
