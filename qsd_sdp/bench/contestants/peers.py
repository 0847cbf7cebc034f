"""Other solvers, each with the settings that its documentation gives for high accuracy."""

from pathlib import Path
from typing import Any

import numpy as np

from qsd_sdp.bench.contestants.attempts import Attempt
from qsd_sdp.core.arrays import Array
from qsd_sdp.ensemble import Ensemble, contents_of
from qsd_sdp.tasks import PPT, Exclusion, Task


def toqito(ensemble: Ensemble, tuned: bool) -> Attempt:
    """toqito's default call. `tuned` tightens the tolerances and undoes its conjugated POVM."""
    from toqito.state_opt import state_distinguishability

    states = contents_of(ensemble).states
    given = list(states.data if states.form == "ket" else ensemble.states)
    options = {"abs_ipm_opt_tol": 1e-11, "rel_ipm_opt_tol": 1e-9} if tuned else {}
    attempt = Attempt()
    # toqito builds and solves in one call, and raises an error unless it succeeds.
    with attempt.timed("solve"):
        attempt.value, effects = state_distinguishability(given, states.weights.tolist(), **options)
    povm = np.array([np.array(effect, dtype=complex) for effect in effects])
    attempt.povm = povm.conj() if tuned else povm
    return attempt


def toqito_question(task: Task, form: str) -> Attempt:
    """`form` is "primal" or "dual". Only the value is judged."""
    from toqito import state_opt

    states = contents_of(task.ensemble).states
    given: dict[str, Any] = {"probs": states.weights.tolist(), "primal_dual": form}
    vectors = [ket[:, None] for ket in states.data] if states.form == "ket" else list(states.data)
    attempt = Attempt()
    with attempt.timed("solve"):
        if isinstance(task, PPT):
            attempt.value, _ = state_opt.state_distinguishability(
                vectors, measurement="ppt", subsystems=[1], dimensions=list(task.dims), **given
            )
        elif isinstance(task, Exclusion):
            attempt.value, _ = state_opt.state_exclusion(vectors, **given)
        else:
            attempt.value, _ = state_opt.state_distinguishability(
                vectors, strategy="unambiguous", **given
            )
    return attempt


def qics(ensemble: Ensemble) -> Attempt:
    """The primal in standard form, with QICS's own Hermitian cone and sparse constraints."""
    import qics as library
    import scipy.sparse
    from qics.vectorize import mat_to_vec, vec_to_mat

    rho, attempt = contents_of(ensemble).states.matrices(), Attempt()
    count, n, is_complex = len(rho), ensemble.dim, bool(np.iscomplexobj(rho))
    with attempt.timed("build"):
        scale = float(ensemble.priors.max())
        pack = scipy.sparse.csr_matrix(
            library.vectorize.get_full_to_compact_op(n, iscomplex=is_complex)
        )
        model = library.Model(
            c=-np.vstack([mat_to_vec(state / scale) for state in rho]),
            A=scipy.sparse.hstack([pack] * count).tocsr(),
            b=mat_to_vec(np.eye(n, dtype=rho.dtype), compact=True),
            cones=[library.cones.PosSemidefinite(n, iscomplex=is_complex) for _ in range(count)],
        )
    with attempt.timed("solve"):
        result = library.Solver(model, verbose=0, tol_gap=1e-10, tol_feas=1e-10).solve()
    attempt.value, attempt.claimed = -scale * result["p_obj"], result["sol_status"] == "optimal"
    attempt.povm = np.array(
        [vec_to_mat(part, iscomplex=is_complex) for part in np.split(result["x_opt"], count)]
    )
    return attempt


def cvxpy_script(ensemble: Ensemble, solver: str) -> Attempt:
    """The dual, with one constraint for each state, and the POVM from their multipliers.

    Complex matrices are embedded by hand, because cvxpy reads only half of a complex multiplier.
    """
    import cvxpy as cp

    rho, attempt, n = contents_of(ensemble).states.matrices(), Attempt(), ensemble.dim
    is_complex = bool(np.iscomplexobj(rho))
    with attempt.timed("build"):
        scale = float(ensemble.priors.max())
        sigma = real = cp.Variable((n, n), symmetric=True)
        if is_complex:
            upper = cp.vec_to_upper_tri(cp.Variable(n * (n - 1) // 2), strict=True)
            sigma = cp.bmat([[real, upper.T - upper], [upper - upper.T, real]])
            rho = np.block([[rho.real, -rho.imag], [rho.imag, rho.real]])
        problem = cp.Problem(cp.Minimize(cp.trace(real)), [sigma >> state for state in rho / scale])
    attempt.value = scale * _run(problem, solver, attempt)
    duals = np.array([constraint.dual_value for constraint in problem.constraints])
    attempt.povm = from_real_blocks(duals) if is_complex else duals
    return attempt


def from_real_blocks(blocks: Array) -> Array:
    """The effects, from the multipliers of constraints that were embedded in real matrices."""
    (a, b), (c, d) = (np.split(half, 2, axis=2) for half in np.split(blocks, 2, axis=1))
    return np.asarray(a + d + 1j * (c - b))


def primal_script(ensemble: Ensemble, solver: str) -> Attempt:
    """The textbook primal: one Hermitian variable for each effect, with the data scaled."""
    import cvxpy as cp

    rho, attempt = contents_of(ensemble).states.matrices(), Attempt()
    scale, n = float(ensemble.priors.max()), ensemble.dim
    is_complex = bool(np.iscomplexobj(rho))
    with attempt.timed("build"):
        kind = "hermitian" if is_complex else "symmetric"
        effects = [cp.Variable((n, n), **{kind: True}) for _ in rho]
        pairs = zip(rho.conj() / scale, effects, strict=True)
        score = sum(cp.sum(cp.multiply(state, effect)) for state, effect in pairs)
        constraints = [sum(effects) == np.eye(n), *(effect >> 0 for effect in effects)]
        problem = cp.Problem(cp.Maximize(cp.real(score) if is_complex else score), constraints)
    attempt.value = scale * _run(problem, solver, attempt)
    attempt.povm = np.array([effect.value for effect in effects])
    return attempt


def _run(problem: Any, solver: str, attempt: Attempt) -> float:
    """Solve tightly, and charge cvxpy's compilation to the build."""
    options = {"eps": 1e-9}
    if solver == "CLARABEL":
        options = dict.fromkeys(("tol_gap_abs", "tol_gap_rel", "tol_feas"), 1e-10)
    with attempt.timed("solve"):
        value = problem.solve(solver, **options)
    attempt.seconds["build"] += problem.compilation_time
    attempt.seconds["solve"] -= problem.compilation_time
    attempt.claimed = problem.status == "optimal"
    return float(value)


def loadtxt(path: Path) -> Attempt:
    attempt = Attempt()
    with attempt.timed("build"):
        np.loadtxt(path, delimiter=",", skiprows=1, usecols=(-4, -3, -2, -1))
    return attempt
