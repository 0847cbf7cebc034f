"""Every back end against closed forms, then against each other."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from qsd_sdp import Ensemble, InputError, SolveError, cross_check, ensembles, solve, verify
from qsd_sdp.backends import BACKENDS
from qsd_sdp.bench.generators import SHAPES, awkward_qubits, qubit_geometry
from qsd_sdp.ensemble import contents_of
from tests.cases import CASES, RUNS, default_tol, mirror_boundary, mirror_formula, score, unitary

seeds = st.integers(0, 10**6)
APPLICABLE = [
    (name, *run)
    for name, case in CASES.items()
    for run in RUNS
    if case.ensemble.dim == 2 or not BACKENDS[run[0]].qubits_only
]


@pytest.mark.parametrize(("name", "backend", "solver"), APPLICABLE)
def test_known_answer(name, backend, solver):
    ensemble, truth, _ = CASES[name]
    found, tol = solve(ensemble, backend, solver=solver), default_tol(backend)
    assert (found.backend, found.solver) == (backend, solver)
    assert found.lower <= truth <= found.upper
    assert found.lower <= found.p_guess <= found.upper <= found.lower + tol * found.upper
    assert score(ensemble, found.povm) == pytest.approx(found.p_guess, abs=1e-14)
    assert np.abs(found.povm.sum(axis=0) - np.eye(ensemble.dim)).max() < 1e-13
    assert np.linalg.eigvalsh(found.povm).min() > -1e-14
    assert (
        np.linalg.eigvalsh(found.sigma - ensemble.priors[:, None, None] * ensemble.states).min()
        > -1e-14
    )
    assert found.support.tolist() == np.flatnonzero(found.povm.any(axis=(1, 2))).tolist()
    assert verify(ensemble, found.povm, found.sigma, tol=tol).ok


@pytest.mark.parametrize(("backend", "solver"), RUNS)
def test_mirror_symmetric_formula_in_both_regions(backend, solver):
    grid = [(p, angle) for p in np.linspace(0.05, 0.5, 7) for angle in np.linspace(0.1, 1.5, 5)]
    assert {p >= mirror_boundary(angle) for p, angle in grid} == {True, False}
    for p, angle in grid:
        found = solve(ensembles.mirror_symmetric(p, angle), backend, solver=solver)
        assert found.p_guess == pytest.approx(mirror_formula(p, angle), rel=default_tol(backend))


@pytest.mark.parametrize(
    ("name", "case"),
    [
        ("just-guess", 1),
        ("right-angled", 2),
        ("vanishing-quadratic", 3),
        ("tetrahedron-unequal", 4),
    ],
)
def test_each_of_the_four_cases_decides(name, case):
    found = solve(CASES[name].ensemble, "analytic")
    assert found.case == len(found.support) == case


@settings(max_examples=25)
@given(seeds, st.integers(2, 4), st.integers(1, 6), st.sampled_from(RUNS))
def test_invariant_under_unitaries_and_relabelling(seed, dim, m, run):
    dim = 2 if BACKENDS[run[0]].qubits_only else dim
    rng = np.random.default_rng(seed)
    ensemble = ensembles.random_mixed(m, dim, seed=seed, priors=rng.dirichlet(np.ones(m)))
    u, order = unitary(dim, seed), rng.permutation(m)
    moved = Ensemble((u @ ensemble.states @ u.conj().T)[order], ensemble.priors[order])
    first, second = (solve(each, run[0], solver=run[1]) for each in (ensemble, moved))
    assert max(first.lower, second.lower) <= min(first.upper, second.upper)
    limit = sum(np.sqrt(each.upper - each.lower) for each in (first, second))
    assert np.linalg.norm(u @ first.sigma @ u.conj().T - second.sigma) <= limit


@pytest.mark.slow
@given(
    seeds,
    st.sampled_from(SHAPES),
    st.integers(1, 7),
    st.sampled_from([0, *np.logspace(-13, -4, 10)]),
)
def test_all_agree_on_nearly_degenerate_qubits(seed, shape, m, noise):
    result = cross_check(qubit_geometry(shape, m, noise, seed))
    assert result.ok, result
    assert len(result.solutions) == len(RUNS)


@settings(max_examples=15)
@given(seeds, st.integers(3, 5), st.integers(1, 6), st.integers(1, 3))
def test_all_agree_above_qubits(seed, dim, m, rank):
    result = cross_check(ensembles.random_mixed(m, dim, rank=rank, seed=seed))
    assert result.ok, result
    assert set(result.solutions) == {"sdp/CLARABEL", "sdp/SCS", "native"}


@pytest.mark.slow
def test_miniball_agrees_with_analytic_in_any_order():
    for seed in range(1500):
        ensemble = awkward_qubits(seed)
        order = np.random.default_rng(seed).permutation(len(ensemble))
        fast = solve(
            Ensemble.from_bloch(contents_of(ensemble).states.data[order], ensemble.priors[order])
        )
        assert fast.backend == "miniball"
        assert len(fast.support) <= 4
        assert fast.p_guess == pytest.approx(solve(ensemble, "analytic").p_guess, rel=1e-13), seed


@pytest.mark.parametrize("solver", [None, "SCS"])
def test_ten_thousand_equatorial_states(solver):
    assert solve(ensembles.equatorial(10_000), "socp", solver=solver).p_guess == pytest.approx(
        0.0002, rel=1e-7
    )


def test_a_million_states_build_no_matrices(monkeypatch):
    ensemble = ensembles.equatorial(1_000_000)
    monkeypatch.setattr("qsd_sdp.core.bloch.density_matrices", None)
    found = solve(ensemble)
    assert found.lower <= 2e-6 <= found.upper
    assert len(repr(found).splitlines()) < 12


@pytest.mark.parametrize(
    ("name", "backend"), [("three-axes", "sdp"), ("double-trine", "sdp"), ("three-axes", "socp")]
)
def test_another_solver_that_cvxpy_has(name, backend):
    found = solve(CASES[name].ensemble, backend, solver="CVXOPT")
    assert found.solver == "CVXOPT"
    assert found.p_guess == pytest.approx(CASES[name].p_guess, rel=1e-7)


def test_default_solver_suits_the_size():
    assert solve(ensembles.trine(), "sdp").solver == "CLARABEL"
    assert solve(ensembles.random_mixed(3, 6), "sdp").solver == "SCS"
    assert solve(ensembles.trine(), solver="scs").backend == "socp"


@pytest.mark.parametrize(
    ("ensemble", "options", "message"),
    [
        (ensembles.equiangular(3), {"backend": "socp"}, "qubits only.*dimension 3.*native"),
        (ensembles.equatorial(33), {"backend": "analytic"}, "at most 32 states.*use 'miniball'"),
        (ensembles.equatorial(6000), {"backend": "sdp"}, "at most 5,000 states.*use 'miniball'"),
        (
            ensembles.random_mixed(2, 20),
            {"backend": "sdp", "solver": "CLARABEL"},
            "r = 20.*use 'native'",
        ),
        (ensembles.trine(), {"backend": "fast"}, "unknown back end 'fast'.*miniball"),
        (ensembles.trine(), {"backend": "sdp", "solver": "nope"}, "unknown solver 'NOPE'"),
        (ensembles.trine(), {"backend": "sdp", "solver": "SCIPY"}, "cannot solve this kind"),
        (ensembles.trine(), {"backend": "native", "solver": "SCS"}, "uses no solver"),
        (ensembles.trine(), {"tol": float("nan")}, "tol must be"),
        (ensembles.trine(), {"time_limit": -1}, "time_limit must be"),
        ([[1, 0]], {}, "expected an Ensemble"),
    ],
)
def test_refusals(ensemble, options, message):
    with pytest.raises(InputError, match=message):
        solve(ensemble, **options)


def test_an_unreachable_tolerance_raises_with_the_interval():
    with pytest.raises(SolveError, match="gap is off") as caught:
        solve(ensembles.trine(), tol=1e-17)
    assert caught.value.lower <= 2 / 3 <= caught.value.upper < caught.value.lower + 1e-12


@pytest.mark.parametrize(
    ("ensemble", "backend", "solver"),
    [
        (ensembles.random_mixed(6, 5), "native", None),
        (ensembles.random_mixed(6, 5), "sdp", "SCS"),
        (ensembles.random_mixed(6, 5), "sdp", "CLARABEL"),
        (ensembles.random_mixed(500, 2), "socp", "SCS"),
        (ensembles.random_mixed(500, 2), "socp", "CLARABEL"),
        (ensembles.random_mixed(50_000, 2), "miniball", None),
    ],
)
def test_time_limit_carries_a_true_interval(ensemble, backend, solver):
    with pytest.raises(SolveError, match="time limit") as caught:
        solve(ensemble, backend, solver=solver, time_limit=1e-9)
    assert 0 < caught.value.lower <= solve(ensemble).p_guess <= caught.value.upper <= 1


def test_cvxopt_survives_a_retry():
    ensemble = ensembles.random_mixed(5, 3)
    found = solve(ensemble, solver="cvxopt")
    assert found.p_guess == pytest.approx(solve(ensemble).p_guess, rel=1e-7)
    with pytest.raises(SolveError, match="ended with status"):  # Every one of its settings runs.
        solve(ensemble, solver="cvxopt", tol=1e-16)
