import copy
import pickle
from fractions import Fraction

import numpy as np
import pytest
import qutip
import scipy.sparse
import sympy
from qiskit.quantum_info import DensityMatrix, Statevector

from qsd_sdp import Ensemble, InputError, Notice, ensembles, prove, solve, verify
from qsd_sdp.ensemble import contents_of
from tests.cases import THREE_AXES

KETS = np.array([[2**0.5, 0], [1, 1], [1, 1j]]) / 2**0.5
RHO = np.einsum("xi,xj->xij", KETS, KETS.conj())
EXACT = [
    sympy.Matrix([1, 0]),
    sympy.Matrix([1, 1]) / sympy.sqrt(2),
    sympy.Matrix([1, sympy.I]) / sympy.sqrt(2),
]
ROUTES = {
    "kets": KETS,
    "matrices": RHO,
    "nested lists": RHO.tolist(),
    "generator": (ket for ket in KETS),
    "columns": [ket[:, None] for ket in KETS],
    "column array": KETS[:, :, None],
    "rows": [ket[None] for ket in KETS],
    "mixed": [KETS[0], RHO[1], KETS[2][:, None]],
    "text": [[1, 0], ["1/sqrt(2)", "1/√2"], ["sqrt(1/2)", "i/sqrt(2)"]],
    "qutip kets": [qutip.Qobj(ket) for ket in KETS],
    "qutip bras": [qutip.Qobj(ket).dag() for ket in KETS],
    "qutip operators": [qutip.Qobj(state) for state in RHO],
    "qiskit vectors": [Statevector.from_label(name) for name in "0+r"],
    "qiskit matrices": [DensityMatrix.from_label(name) for name in "0+r"],
    "sparse matrices": [scipy.sparse.csr_array(state) for state in RHO],
    "sparse columns": [scipy.sparse.csc_matrix(ket[:, None]) for ket in KETS],
    "sparse rows": scipy.sparse.csr_array(KETS),
    "sympy kets": EXACT,
    "sympy matrices": [ket * ket.H for ket in EXACT],
    "sympy rows": sympy.Matrix.hstack(*EXACT).T,
}


@pytest.mark.parametrize("route", ROUTES)
def test_every_route_gives_the_same_states(route):
    ensemble = Ensemble(ROUTES[route])
    # A conjugated ensemble would give the same value.
    assert np.abs(ensemble.states - RHO).max() < 1e-15
    assert solve(ensemble).p_guess == pytest.approx(0.605498860309242, abs=1e-15)


def test_the_other_constructors():
    for ensemble in (
        Ensemble.from_bloch([[0, 0, 1], [1, 0, 0], [0, 1, 0]]),
        Ensemble.from_weighted(RHO / 3),
    ):
        assert np.abs(ensemble.states - RHO).max() < 1e-15
        assert ensemble.priors == pytest.approx([1 / 3] * 3)
    assert solve(Ensemble.from_gram(KETS.conj() @ KETS.T)).p_guess == pytest.approx(
        THREE_AXES, abs=1e-15
    )
    assert Ensemble.from_weighted([RHO[0], 0 * RHO[1]]).priors.tolist() == [1, 0]


@pytest.mark.parametrize("states", [KETS, RHO, list(KETS), [KETS[0], *RHO[1:]]])
def test_single_precision(states):
    single = (
        states.astype(np.complex64)
        if isinstance(states, np.ndarray)
        else [s.astype(np.complex64) for s in states]
    )
    assert solve(Ensemble(single, np.full(3, 1 / 3, np.float32))).p_guess == pytest.approx(
        THREE_AXES, abs=2e-7
    )


def test_single_precision_states_are_made_valid():
    rounded = ensembles.random_mixed(20, 5, rank=1).states.astype(np.complex64)
    assert np.linalg.eigvalsh(rounded.astype(complex)).min() < -1e-9
    assert np.linalg.eigvalsh(Ensemble(rounded).states).min() > -1e-15
    with pytest.raises(InputError):  # In double precision the same error is no rounding.
        Ensemble(rounded.astype(complex))


def test_effects_may_be_qutip_objects():
    ensemble = Ensemble(KETS)
    assert verify(ensemble, [qutip.Qobj(effect) for effect in solve(ensemble).povm]).ok


UP, MIXED = [1, 0], np.eye(2) / 2


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: Ensemble([MIXED, [[0.5, 0.1], [0.2, 0.5]]]), "state 1: it is not Hermitian"),
        (
            lambda: Ensemble([UP, [[1.2, 0], [0, -0.2]]], labels=["A", "B"]),
            r"state 1 \('B'\): .*not positive.*-0.2",
        ),
        (lambda: Ensemble([UP, [[1.2, 0], [0, -0.2]]], normalize=True), "not positive"),
        (lambda: Ensemble([UP, [1, 1]]), "state 1: its norm is 1.414.*normalize"),
        (lambda: Ensemble([UP, [0.7071, 0.7071]]), "state 1: its norm is 0.99999"),
        (lambda: Ensemble([UP, [0, 0]], normalize=True), "state 1: its norm is 0"),
        (lambda: Ensemble([[1e200, 1e200]], normalize=True), "state 0: its norm is inf"),
        (lambda: Ensemble([np.eye(2)]), "state 0: its trace is 2"),
        (lambda: Ensemble([-np.eye(2)], normalize=True), "state 0: its trace is -2"),
        (lambda: Ensemble([UP, [np.nan, 0]]), "state 1: it holds NaN"),
        (lambda: Ensemble(np.ma.masked_equal([UP, [0, 1]], 0)), "state 0: it holds NaN"),
        (lambda: Ensemble([UP, [1, 0, 0]]), "state 1: its dimension is 3"),
        (lambda: Ensemble([UP, [[1, 0], [0]]]), "state 1: its rows differ"),
        (lambda: Ensemble([UP, [1, None]]), "state 1: None is not a number"),
        (lambda: Ensemble([np.ones((2, 3))]), r"state 0: .*shape \(2, 3\)"),
        (lambda: Ensemble([]), "no states"),
        (lambda: Ensemble(UP), "put a single ket in a list"),
        (lambda: Ensemble("trine"), "must be a sequence"),
        (lambda: Ensemble(qutip.basis(2, 0)), "single state in a list"),
        (lambda: Ensemble(DensityMatrix.from_label("0")), "single state in a list"),
        (lambda: Ensemble([qutip.to_super(qutip.qeye(2)) / 4]), "type 'super'"),
        (lambda: Ensemble([[sympy.Symbol("a"), 0]]), "free symbols"),
        (lambda: Ensemble([scipy.sparse.eye_array(10**6)]), "GB of memory"),
        (lambda: Ensemble([UP, UP], [1.1, -0.1]), "state 1: its prior is negative"),
        (lambda: Ensemble([UP, UP], [1]), "2 states but 1 priors"),
        (lambda: Ensemble([UP, UP], [0.5, 0.6]), "priors sum to 1.1"),
        (lambda: Ensemble([UP, UP], [0, 0], normalize=True), "priors sum to 0"),
        (lambda: Ensemble([UP, UP], [0.5, np.nan]), "state 1: its prior is NaN"),
        (lambda: Ensemble([UP, UP], [0.5, 0.5j]), "state 1: its prior is not a real"),
        (lambda: Ensemble([UP, UP], labels=["A"]), "2 states but 1 labels"),
        (
            lambda: Ensemble.from_bloch([[0, 0, 1], [1, 1, 0]]),
            "state 1: its Bloch vector's length is 1.414",
        ),
        (lambda: Ensemble.from_bloch([[0, 0, 1j]]), "must be real"),
        (lambda: Ensemble.from_bloch([[0, 1]]), r"shape \(m, 3\)"),
        (lambda: Ensemble.from_bloch([]), "no states"),
        (lambda: Ensemble.from_weighted([MIXED, MIXED]), "traces sum to 2"),
        (lambda: Ensemble.from_weighted([MIXED, np.diag([1, -1])]), "state 1: it is not positive"),
        (lambda: Ensemble.from_gram([[1, 2], [2, 1]]), "not positive"),
        (lambda: Ensemble.from_gram([[1, 0], [0, 2]]), "state 1: .*diagonal"),
        (lambda: Ensemble.from_gram([[1, 0.5j], [0.5j, 1]]), "not Hermitian"),
        (lambda: ensembles.equiangular(3, -0.9), "overlap must lie between -0.5 and 1"),
        (lambda: ensembles.random_pure(0), "positive whole number"),
        (lambda: ensembles.random_mixed(10**4, 10**4), "GB of memory"),
    ],
)
def test_bad_input_names_its_cause(build, message):
    with pytest.raises(InputError, match=message):
        build()


def test_the_callers_arrays_are_left_alone():
    kets, priors = 2 * KETS, np.ones(3)
    ensemble = Ensemble(kets, priors, normalize=True)
    assert (kets == 2 * KETS).all()
    assert (priors == 1).all()
    kets[:] = priors[:] = 0
    assert solve(ensemble).p_guess == pytest.approx(THREE_AXES)
    for array in (ensemble.priors, ensemble.states, solve(ensemble).povm):
        with pytest.raises(ValueError, match="read-only"):
            array[0] = 0


def test_exact_numbers_survive_every_constructor():
    third, sixth = Fraction(1, 3), Fraction(1, 6)
    weighted = Ensemble.from_weighted(
        [[[third, 0], [0, 0]], [[sixth, sixth], [sixth, sixth]], [[sixth, "-i/6"], ["i/6", sixth]]]
    )
    for ensemble in (
        weighted,
        Ensemble(EXACT),
        Ensemble([[3, 0], [7, 7], [1, 1j]], normalize=True),
    ):
        assert prove(ensemble).exact == sympy.Rational(1, 3) + sympy.sqrt(6) / 9
    assert prove(Ensemble.from_gram([[1, "3/5"], ["3/5", 1]])).exact == sympy.Rational(9, 10)


def test_weighted_doubles_are_proved_as_they_stand():
    first, second = (sympy.Rational(value) for value in (0.1, 0.2))
    rest = sympy.Rational(0.7)
    ensemble = Ensemble.from_weighted([np.diag([0.1, 0.2]), np.diag([0.7, 0])])
    assert prove(ensemble).exact == (second + rest) / (first + second + rest)


def test_losing_exactness_is_announced():
    with pytest.warns(Notice, match="nearest double"):
        Ensemble.from_bloch([[sympy.log(2), 0, 0]])


def test_random_families_are_seeded():
    for family in (ensembles.random_pure, ensembles.random_mixed):
        assert (family(3, 3, seed=4).states == family(3, 3, seed=4).states).all()
        assert (family(3, 3, seed=4).states != family(3, 3, seed=5).states).any()


@pytest.mark.parametrize("duplicate", [copy.deepcopy, lambda x: pickle.loads(pickle.dumps(x))])
def test_a_copy_is_read_only_too(duplicate):
    ensemble = Ensemble(RHO)
    found = solve(ensemble)
    assert ensemble.states.shape == found.povm.shape  # Expands both, so that they are copied.
    ensemble, found = duplicate(ensemble), duplicate(found)
    data = contents_of(ensemble).states.data
    for array in (ensemble.priors, ensemble.states, data, found.povm, found.sigma, found.support):
        with pytest.raises(ValueError, match="read-only"):
            array[0] = 0
    assert solve(ensemble).p_guess == pytest.approx(THREE_AXES)
