"""The dual of a task's program in cvxpy. The duals of its constraints are the effects."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import cvxpy as cp
import numpy as np

from qsd_sdp.backends import conic
from qsd_sdp.backends.embedding import Constraint, Embedding, Expression
from qsd_sdp.backends.protocol import Request, TaskProposal
from qsd_sdp.backends.sdp.extensions import Extensions
from qsd_sdp.core.algebra import adjoint
from qsd_sdp.core.arrays import Array
from qsd_sdp.core.task_program import (
    Budget,
    PositiveTransposes,
    Probed,
    Supports,
    TaskAnswer,
    TaskProgram,
    WorstCase,
)


class _Dual(NamedTuple):
    objective: Expression
    constraints: list[Constraint]
    #: After a solve, this returns the answer without its sigma.
    read: Callable[[], TaskAnswer]


def propose(
    program: TaskProgram, request: Request, sigma: Array | None = None
) -> Iterator[TaskProposal]:
    """Solve the task's dual program.

    If `sigma` is given, the solver may only add a multiple of I to it. That finds the multipliers
    which complete the certificate for this sigma.
    """
    embedding = Embedding.suited_to(program.matrices, request.solver)
    if isinstance(supports := program.restriction, Supports):  # It states its own operators.
        embedding = replace(embedding, is_complex=program.dim > 1 and supports.is_complex)
    if sigma is None:
        variable = embedding.hermitian_variable()
    else:
        embedding = replace(embedding, is_complex=embedding.is_complex or bool(sigma.imag.any()))
        variable = embedding.of(sigma) + cp.Variable() * embedding.of(np.eye(program.dim))
    dual = _formulate_dual(program, embedding, variable, request)
    problem = cp.Problem(cp.Minimize(dual.objective), dual.constraints)
    for _ in conic.solves(problem, request):
        found = replace(dual.read(), sigma=program.scale * embedding.value(variable))
        yield TaskProposal(partial(replace, found))


def _formulate_dual(
    program: TaskProgram, embedding: Embedding, sigma: Expression, request: Request
) -> _Dual:
    rewards = program.operators(program.rewards) / program.scale  # Solvers want data of order one.
    match program.restriction:
        case None:
            above = embedding.above_each(sigma, rewards)
            return _Dual(
                embedding.trace(sigma), above, lambda: TaskAnswer(effects=embedding.duals(above))
            )
        case Supports() as supports:
            return _in_kernels(embedding, sigma, supports, program.scale)
        case Budget() as budget:
            limit = budget.limit - (budget.room - budget.safe_room)
            return _within_budget(embedding, sigma, rewards, program.operators(budget.usage), limit)
        case WorstCase():
            return _for_worst_case(embedding, sigma, rewards)
        case PositiveTransposes() as local:
            return _with_transposes(embedding, sigma, rewards, local)
        case Probed() as probed:
            return _with_probe(embedding, sigma, rewards, probed, request)


def _in_kernels(embedding: Embedding, sigma: Expression, supports: Supports, scale: float) -> _Dual:
    """Minimise Tr sigma, with V_y^H sigma V_y above the earnings for each kernel's basis V_y."""
    above = {}
    for y, basis in supports.bases.items():
        embedded, earning = embedding.of(basis), embedding.of(supports.earnings[y] / scale)
        above[y] = cp.PSD(embedded.T @ sigma @ embedded - earning)
    spare = cp.PSD(sigma)

    def read() -> TaskAnswer:
        return TaskAnswer(parts={y: embedding.dual(constraint) for y, constraint in above.items()})

    return _Dual(embedding.trace(sigma), [*above.values(), spare], read)


def _within_budget(
    embedding: Embedding, sigma: Expression, rewards: Array, usage: Array, limit: float
) -> _Dual:
    """Minimise Tr sigma + l limit, with sigma >= C_y - l A_y for the usage A_y and a price l."""
    price = cp.Variable(nonneg=True)
    pairs = zip(embedding.of(rewards), embedding.of(usage), strict=True)
    above = [cp.PSD(sigma - reward + price * used) for reward, used in pairs]

    def read() -> TaskAnswer:
        return TaskAnswer(effects=embedding.duals(above), multipliers=[np.array(price.value)])

    return _Dual(embedding.trace(sigma) + price * limit, above, read)


def _for_worst_case(embedding: Embedding, sigma: Expression, states: Array) -> _Dual:
    """Minimise Tr sigma over sigma and the priors w, with sigma >= w_x rho_x."""
    priors = cp.Variable(len(states), nonneg=True)
    above = [cp.PSD(sigma - priors[x] * state) for x, state in enumerate(embedding.of(states))]

    def read() -> TaskAnswer:
        return TaskAnswer(effects=embedding.duals(above), multipliers=[np.array(priors.value)])

    return _Dual(embedding.trace(sigma), [*above, cp.sum(priors) == 1], read)


def _with_transposes(
    embedding: Embedding, sigma: Expression, rewards: Array, local: PositiveTransposes
) -> _Dual:
    """At level 1, sigma - C_y >= Q_y^(T_B) for some Q_y >= 0."""
    cones = Extensions(embedding, local, [sigma - reward for reward in embedding.of(rewards)])

    def read() -> TaskAnswer:
        extensions = cones.extensions()
        return TaskAnswer(
            effects=cones.marginals(extensions),
            extensions=extensions,
            multipliers=cones.multipliers(),
        )

    return _Dual(embedding.trace(sigma), cones.constraints, read)


def _with_probe(
    embedding: Embedding, sigma: Expression, rewards: Array, probed: Probed, request: Request
) -> _Dual:
    """Minimise the largest eigenvalue of Tr_out sigma, with sigma >= p_x J_x."""
    outputs = embedding.dim // probed.inputs
    marginal = sum(sigma[a::outputs, a::outputs] for a in range(outputs))
    bound = cp.Variable()
    below = cp.PSD(bound * embedding.of(np.eye(probed.inputs)) - marginal)

    def read() -> TaskAnswer:
        """Find the best POVM for the optimal probe, by a second solve.

        The dual variable of `below` is the probe's reduced state. That state may be singular, so
        the POVM cannot be recovered by inverting it.
        """
        values, vectors = np.linalg.eigh(embedding.dual(below))
        root = (vectors * np.sqrt(np.maximum(values, 0))) @ adjoint(vectors)
        probe = np.kron(root, np.eye(outputs))
        return TaskAnswer(effects=_best_povm(embedding, probe @ rewards @ probe, request))

    return _Dual(bound, [*embedding.above_each(sigma, rewards), below], read)


def _best_povm(embedding: Embedding, rewards: Array, request: Request) -> Array:
    sigma = embedding.hermitian_variable()
    above = embedding.above_each(sigma, rewards)
    next(conic.solves(cp.Problem(cp.Minimize(embedding.trace(sigma)), above), request))
    return embedding.duals(above)


def extensions_of(effects: Array, local: PositiveTransposes, request: Request) -> Array:
    """Find symmetric extensions of the given effects, as far inside their cones as possible.

    The program searches for the witnesses that these effects violate most. Its dual variables are
    extensions of E_y + t I for the least possible t, and the part due to t is then subtracted.
    """
    embedding = Embedding.suited_to(effects, request.solver)
    witnesses = [embedding.hermitian_variable() for _ in effects]
    cones = Extensions(embedding, local, witnesses)
    pairs = zip(witnesses, embedding.of(effects), strict=True)
    objective = sum(embedding.trace(witness @ effect) for witness, effect in pairs)
    normalised = sum(map(embedding.trace, witnesses)) == 1
    next(
        conic.solves(cp.Problem(cp.Minimize(objective), [*cones.constraints, normalised]), request)
    )
    extensions = cones.extensions()
    surpluses = np.einsum("yii->y", extensions).real - np.einsum("yii->y", effects).real
    size = extensions.shape[1]
    return np.asarray(extensions - surpluses[:, None, None] * np.eye(size) / size)
