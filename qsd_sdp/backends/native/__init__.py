"""A solver made for this program.

It picks a method by the problem's structure: see docs/backends.md.
"""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from qsd_sdp.backends.native import ascent, interior
from qsd_sdp.backends.native.algebra import adjoint, violations
from qsd_sdp.backends.protocol import Proposal, Request
from qsd_sdp.backends.span import restrict
from qsd_sdp.core.compact import Answer, Array, States
from qsd_sdp.core.memory import require_memory

# Of the working set. Each adds its worst violators for good; five or so are usual.
_MAX_ROUNDS = 60
_MAX_STEPS = 20_000  # Of the ascent, where no interior point is there to take over.


def propose(states: States, request: Request) -> Iterator[Proposal]:
    require_memory(
        memory_needed(states), f"solving {len(states):,} states in dimension {states.dim:,}"
    )
    return _in_span(states, request.tol, many_allowed=True)


def memory_needed(states: States) -> float:
    """Bytes, for the input, the ascent's history and the verifier's copies."""
    count, dim = len(states), states.dim
    span = min(count, dim) if states.form == "ket" else dim
    each = span if states.form == "ket" else span**2
    copies = ascent.COPIES if count > 2 else 4  # Helstrom's closed form keeps no history.
    return 6 * states.data.nbytes + 16 * (
        copies * min(count, 8 * span**2 + 64) * each + 12 * span**2
    )


def _in_span(states: States, tol: float, many_allowed: bool) -> Iterator[Proposal]:
    states, basis = restrict(states)
    if len(states) <= 2 or states.dim == 1:
        proposals = iter([Proposal(partial(_closed_form, states))])
    elif many_allowed and len(states) > 4 * states.dim**2 + 64:
        proposals = _working_set(states, tol)
    else:
        proposals = _iterate(states, tol)
    for proposal in proposals:
        yield (
            proposal
            if basis is None
            else proposal._replace(build=partial(_within, proposal, basis))
        )


def _within(proposal: Proposal, basis: Array) -> Answer:
    return replace(proposal.build(), basis=basis)


def _closed_form(states: States) -> Answer:
    """Helstrom: guess the first of two states where rho_0 - rho_1 is positive.

    One state needs no guess.
    """
    if len(states) == 1 or states.dim == 1:
        likeliest = np.array([states.priors.argmax()])
        return Answer(likeliest, np.eye(states.dim)[None], states.weighted(likeliest)[0])
    rho = states.weighted()
    values, vectors = np.linalg.eigh(rho[0] - rho[1])
    parts = vectors[:, values > 0], vectors[:, values <= 0]
    support = np.flatnonzero([part.size for part in parts])
    effects = np.array([parts[x] @ adjoint(parts[x]) for x in support])
    return Answer(support, effects, rho[1] + (vectors * np.maximum(values, 0)) @ adjoint(vectors))


def _iterate(states: States, tol: float) -> Iterator[Proposal]:
    """The ascent is far quicker on most input.

    It gets about the time that the interior point would need.
    """
    if not interior.affordable(states):
        yield from ascent.propose(states, tol, _MAX_STEPS)
        return
    yield from ascent.propose(states, tol, 150 + states.dim**2)
    yield from interior.propose(states, tol)


def _working_set(states: States, tol: float) -> Iterator[Proposal]:
    """At most n^2 states matter: solve a subset, add the states left uncovered, and repeat."""
    count, batch = len(states), 2 * states.dim**2 + 16
    sample = np.random.default_rng(0).choice(count, batch, replace=False)
    working = np.union1d(sample, np.argpartition(states.priors, -states.dim)[-states.dim :])
    gap = 1.0
    for _ in range(_MAX_ROUNDS):
        subset = States(states.form, states.data[working], states.priors[working])
        best = None
        for proposal in _in_span(subset, tol / 16, many_allowed=False):
            best = proposal if best is None or proposal.gap <= best.gap else best
            if proposal.gap <= tol / 16:
                break
            yield Proposal(partial(_among_all, best, working), gap)
        assert best is not None
        answer = _among_all(best, working)
        assert answer.sigma is not None
        excess = violations(states, answer.sigma) * states.dim / np.trace(answer.sigma).real
        gap = min(1.0, max(float(excess.max()), best.gap))
        yield Proposal(partial(_among_all, best, working), gap)
        excess[working] = 0
        worst = np.argpartition(excess, -batch)[-batch:]
        if not excess.max() > tol / 16:
            return
        working = np.union1d(working, worst[excess[worst] > 0])


def _among_all(proposal: Proposal, working: Array) -> Answer:
    answer = proposal.build()
    if answer.basis is None:
        return replace(answer, support=working[answer.support])
    return Answer(working[answer.support], answer.full_effects(), answer.full_sigma())
