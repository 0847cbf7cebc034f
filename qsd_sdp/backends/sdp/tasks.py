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
    #: After a solve: the answer, but for its sigma.
    read: Callable[[], TaskAnswer]


def propose(
    program: TaskProgram, request: Request, sigma: Array | None = None
) -> Iterator[TaskProposal]:
    """Given a `sigma`, only a multiple of I may be added to it: that finds its multipliers."""
    space = Embedding.suited_to(program.matrices, request.solver)
    if sigma is None:
        variable = space.hermitian_variable()
    else:
        space = replace(space, is_complex=space.is_complex or bool(sigma.imag.any()))
        variable = space.of(sigma) + cp.Variable() * space.of(np.eye(program.dim))
    dual = _stated(program, space, variable, request)
    problem = cp.Problem(cp.Minimize(dual.objective), dual.constraints)
    for _ in conic.solves(problem, request):
        found = replace(dual.read(), sigma=program.scale * space.value(variable))
        yield TaskProposal(partial(replace, found))


def _stated(program: TaskProgram, space: Embedding, sigma: Expression, request: Request) -> _Dual:
    rewards = program.operators(program.rewards) / program.scale  # Solvers want data of order one.
    match program.restriction:
        case None:
            above = space.above_each(sigma, rewards)
            return _Dual(space.trace(sigma), above, lambda: TaskAnswer(effects=space.duals(above)))
        case Supports() as supports:
            return _in_kernels(space, sigma, rewards, supports)
        case Budget() as budget:
            return _within(space, sigma, rewards, program.operators(budget.usage), budget.limit)
        case WorstCase():
            return _for_worst_case(space, sigma, rewards)
        case PositiveTransposes() as local:
            return _with_transposes(space, sigma, rewards, local)
        case Probed() as probed:
            return _with_probe(space, sigma, rewards, probed, request)


def _in_kernels(space: Embedding, sigma: Expression, rewards: Array, supports: Supports) -> _Dual:
    """V_y^H (sigma - C_y) V_y >= 0."""
    above = {
        y: cp.PSD(space.of(basis).T @ (sigma - space.of(rewards[y])) @ space.of(basis))
        for y, basis in supports.bases.items()
    }
    spare = cp.PSD(sigma - space.of(rewards[supports.spare]))

    def read() -> TaskAnswer:
        return TaskAnswer(parts={y: space.dual(constraint) for y, constraint in above.items()})

    return _Dual(space.trace(sigma), [*above.values(), spare], read)


def _within(
    space: Embedding, sigma: Expression, rewards: Array, usage: Array, limit: float
) -> _Dual:
    """Minimise Tr sigma + l limit, with sigma >= C_y - l A_y."""
    price = cp.Variable(nonneg=True)
    pairs = zip(space.of(rewards), space.of(usage), strict=True)
    above = [cp.PSD(sigma - reward + price * used) for reward, used in pairs]

    def read() -> TaskAnswer:
        return TaskAnswer(effects=space.duals(above), multipliers=[np.array(price.value)])

    return _Dual(space.trace(sigma) + price * limit, above, read)


def _for_worst_case(space: Embedding, sigma: Expression, states: Array) -> _Dual:
    """sigma >= w_x rho_x, for priors w."""
    priors = cp.Variable(len(states), nonneg=True)
    above = [cp.PSD(sigma - priors[x] * state) for x, state in enumerate(space.of(states))]

    def read() -> TaskAnswer:
        return TaskAnswer(effects=space.duals(above), multipliers=[np.array(priors.value)])

    return _Dual(space.trace(sigma), [*above, cp.sum(priors) == 1], read)


def _with_transposes(
    space: Embedding, sigma: Expression, rewards: Array, local: PositiveTransposes
) -> _Dual:
    """At level 1, sigma - C_y >= Q_y^(T_B) for some Q_y >= 0."""
    cones = Extensions(space, local, [sigma - reward for reward in space.of(rewards)])

    def read() -> TaskAnswer:
        extensions = cones.extensions()
        return TaskAnswer(
            effects=cones.marginals(extensions),
            extensions=extensions,
            multipliers=cones.multipliers(),
        )

    return _Dual(space.trace(sigma), cones.constraints, read)


def _with_probe(
    space: Embedding, sigma: Expression, rewards: Array, probed: Probed, request: Request
) -> _Dual:
    """Minimise the largest eigenvalue of Tr_out sigma, with sigma >= p_x J_x."""
    outputs = space.dim // probed.inputs
    marginal = sum(sigma[a::outputs, a::outputs] for a in range(outputs))
    bound = cp.Variable()
    below = cp.PSD(bound * space.of(np.eye(probed.inputs)) - marginal)

    def read() -> TaskAnswer:
        """The dual of `below` is the probe's marginal. It may be singular, so is never inverted."""
        values, vectors = np.linalg.eigh(space.dual(below))
        root = (vectors * np.sqrt(np.maximum(values, 0))) @ adjoint(vectors)
        probe = np.kron(root, np.eye(outputs))
        return TaskAnswer(effects=_best_povm(space, probe @ rewards @ probe, request))

    return _Dual(bound, [*space.above_each(sigma, rewards), below], read)


def _best_povm(space: Embedding, rewards: Array, request: Request) -> Array:
    sigma = space.hermitian_variable()
    above = space.above_each(sigma, rewards)
    next(conic.solves(cp.Problem(cp.Minimize(space.trace(sigma)), above), request))
    return space.duals(above)


def extensions_of(effects: Array, local: PositiveTransposes, request: Request) -> Array:
    """Extensions of these very effects, as far inside their cones as they can be.

    The duals of the best witness against them extend E_y + t I, for the least t.
    """
    space = Embedding.suited_to(effects, request.solver)
    witnesses = [space.hermitian_variable() for _ in effects]
    cones = Extensions(space, local, witnesses)
    pairs = zip(witnesses, space.of(effects), strict=True)
    objective = sum(space.trace(witness @ effect) for witness, effect in pairs)
    normalised = sum(map(space.trace, witnesses)) == 1
    next(
        conic.solves(cp.Problem(cp.Minimize(objective), [*cones.constraints, normalised]), request)
    )
    extensions = cones.extensions()
    surpluses = np.einsum("yii->y", extensions).real - np.einsum("yii->y", effects).real
    size = extensions.shape[1]
    return np.asarray(extensions - surpluses[:, None, None] * np.eye(size) / size)
