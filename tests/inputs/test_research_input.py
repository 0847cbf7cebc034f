"""States as research code holds them, on the real libraries."""

import collections
import math

import mpmath
import numpy as np
import pandas
import pytest
import qutip
import sympy
from qiskit import QuantumCircuit
from qiskit.circuit import Parameter
from qiskit.quantum_info import Choi, Operator

from qsd_sdp import Ensemble, InputError, Notice, prove, solve
from tests.cases import HELSTROM, THREE_KETS, THREE_KETS_VALUE

MATRICES = np.einsum("xi,xj->xij", THREE_KETS, THREE_KETS.conj())


def prepared(ket):
    circuit = QuantumCircuit(1)
    circuit.ry(2 * math.acos(abs(ket[0])), 0)
    circuit.p(np.angle(ket[1]), 0)
    return circuit


def initialized(ket):
    circuit = QuantumCircuit(1)
    circuit.initialize(ket)
    circuit.barrier()
    return circuit


def column(items):
    return pandas.DataFrame({"state": list(items)}, index=[7, 3, 5])["state"]


CONTAINERS = {
    "mpmath kets": lambda: [mpmath.matrix(ket.tolist()) for ket in THREE_KETS],
    "mpmath matrices": lambda: [mpmath.matrix(state.tolist()) for state in MATRICES],
    "mpmath rows": lambda: mpmath.matrix(THREE_KETS.tolist()),
    "a column of kets": lambda: column(THREE_KETS),
    "a column of matrices": lambda: column(MATRICES),
    "a column of Qobj": lambda: column(map(qutip.Qobj, THREE_KETS)),
    "a table of kets": lambda: pandas.DataFrame(THREE_KETS),
    "series": lambda: [pandas.Series(ket) for ket in THREE_KETS],
    "tables": lambda: [pandas.DataFrame(state) for state in MATRICES],
    "sympy arrays": lambda: [sympy.Array(state.tolist()) for state in MATRICES],
    "sympy products": lambda: [
        sympy.MatMul(sympy.Matrix(ket), sympy.Adjoint(sympy.Matrix(ket))) for ket in THREE_KETS
    ],
    "gates": lambda: [prepared(ket) for ket in THREE_KETS],
    "initialize": lambda: [initialized(ket) for ket in THREE_KETS],
    "deques": lambda: collections.deque(map(collections.deque, THREE_KETS)),
}


@pytest.mark.parametrize("name", CONTAINERS)
def test_each_container_keeps_its_shape(name):
    ensemble = Ensemble(CONTAINERS[name]())
    assert ensemble.states == pytest.approx(MATRICES, abs=1e-15)
    assert solve(ensemble).p_guess == pytest.approx(THREE_KETS_VALUE, abs=5e-7)


def test_two_mpmath_matrices():
    states = [mpmath.matrix([[1, 0], [0, 0]]), mpmath.matrix([[0.5, 0.5], [0.5, 0.5]])]
    assert solve(Ensemble(states)).p_guess == pytest.approx(HELSTROM)


def test_a_sympy_identity_stays_exact():
    ensemble = Ensemble([sympy.Identity(2) / 2, sympy.Matrix([1, 0])])
    assert prove(ensemble).exact == sympy.Rational(3, 4)


def test_a_reset_in_mid_circuit_gives_the_mixed_state():
    circuit = QuantumCircuit(2)
    circuit.h(0)
    circuit.cx(0, 1)
    circuit.reset(1)
    assert Ensemble([circuit]).states[0] == pytest.approx(np.diag([0.5, 0.5, 0, 0]))


class Flattening:
    """A matrix of some library that we do not know, which iterates over its entries."""

    shape = (2, 2)

    def __len__(self):
        return 4

    def __getitem__(self, index):
        return [1, 0, 0, 0][index]


def measured():
    circuit = QuantumCircuit(1)
    circuit.measure_all()
    return circuit


def unbound():
    circuit = QuantumCircuit(1)
    circuit.ry(Parameter("a"), 0)
    return circuit


@pytest.mark.parametrize(
    ("states", "message"),
    [
        (lambda: [Flattening()], "layout of a Flattening is not known"),
        (Flattening, "layout of a Flattening is not known"),
        (lambda: [measured()], "remove_final_measurements"),
        (lambda: [unbound()], "free parameters"),
        (lambda: QuantumCircuit(1), "single state in a list"),
        (lambda: [QuantumCircuit(60)], "GB of memory"),
        (lambda: [Choi(Operator(np.eye(2))) / 2], "a Qiskit channel"),
        (lambda: [sympy.MatrixSymbol("A", 2, 2)], "free symbols"),
        (lambda: [sympy.Identity(sympy.Symbol("n"))], "cannot be read"),
        (lambda: [{0: 1, 1: 0}], "is not a number"),
        (lambda: np.moveaxis(MATRICES, 0, 2), "first axis"),
    ],
)
def test_what_cannot_be_read_with_certainty_is_refused(states, message):
    with pytest.raises(InputError, match=message):
        Ensemble(states())


@pytest.mark.parametrize("names", [["00", "01"], ["Alice", "1/2"], ["1e3", "i"]])
@pytest.mark.parametrize(
    "hold",
    [pandas.Series, pandas.Index, pandas.Categorical, pandas.DataFrame, np.array, np.char.encode],
)
def test_a_label_is_never_read_as_a_number(names, hold):
    assert Ensemble(np.eye(2), labels=hold(names)).labels == tuple(names)


def test_nor_in_a_file(write):
    text = '[{"label": 1.50, "ket": [1, 0]}, {"label": 1e3, "ket": [0, 1]}]'
    assert Ensemble.load(write("e.json", text)).labels == ("1.50", "1e3")


COLUMNS = np.array([[1, 0.6, 0], [0, 0.8, 0.6], [0, 0, 0.8]])


@pytest.mark.parametrize(
    ("states", "cause"),
    [
        (COLUMNS, "the array has norm 1 along its other axis"),
        (COLUMNS.tolist(), "the array has norm 1 along its other axis"),
        (THREE_KETS.T, "the array has norm 1 along its other axis"),
        (np.array([[0.7, 0.2j], [-0.2j, 0.3]]), "the array looks like one density matrix"),
        (np.array([[1, 0.5], [0.5, 1]]), "the array looks like a Gram matrix"),
        (MATRICES * np.reshape([0.5, 0.3, 0.2], (3, 1, 1)), "the states' traces sum to 1"),
        (THREE_KETS * np.sqrt([[0.5], [0.3], [0.2]]), "the states' squared norms sum to 1"),
    ],
)
def test_the_likelier_cause_comes_first_and_rescaling_gets_a_notice(states, cause):
    with pytest.raises(InputError, match=f"^{cause}") as caught:
        Ensemble(states)
    assert "normalize" not in str(caught.value)
    with pytest.warns(Notice, match=cause) as notices:
        Ensemble(states, normalize=True)
    assert len(notices) == 1


def test_following_the_advice_gives_the_right_value():
    assert solve(Ensemble(COLUMNS.T)).p_guess == pytest.approx(0.878675, abs=5e-7)


@pytest.mark.parametrize(
    ("states", "cause"),
    [
        ([[0, 0, 0.5], [0.3, 0, -0.2]], "may be Bloch vectors"),
        ([[0.9, 0.1], [0.2, 0.8], [0.5, 0.5]], "may be a probability distribution"),
        ([[0.5, 0, 0, 0.5], [0.5, 0.5, 0.5, 0.5]], "may be a flattened density matrix"),
    ],
)
def test_other_possible_causes_come_before_the_advice_to_rescale(states, cause):
    with pytest.raises(InputError, match=f"{cause}.*Only if they are kets"):
        Ensemble(states)


def lossy_coherent_states():
    jump, nothing = math.sqrt(0.3) * qutip.destroy(20), 0 * qutip.qeye(20)
    starts = [qutip.coherent(20, alpha) for alpha in (1, 1j, -1, -1j)]
    return [qutip.mesolve(nothing, start, [0, 1], c_ops=[jump]).states[-1] for start in starts]


def test_simulated_states_are_moved_to_the_nearest_on_request():
    states = lossy_coherent_states()
    with pytest.raises(InputError, match=r"not positive.*normalize=True.*nearest state"):
        Ensemble(states)
    with pytest.warns(
        Notice, match=r"moved 4 matrices.*P_guess by at most \d\.\de-[67]"
    ) as notices:
        ensemble = Ensemble(states, normalize=True)
    assert len(notices) == 1
    assert solve(ensemble).p_guess == pytest.approx(0.838501, abs=5e-7)


def test_tomography_is_repaired_as_its_bloch_vector_is():
    tomography = [np.diag([1.0025, -0.0025]), np.full((2, 2), 0.5)]
    with pytest.warns(Notice, match="moved 1 matrix .* at most 0.002[56]"):
        ensemble = Ensemble(tomography, normalize=True)
    shortened = Ensemble.from_bloch([[0, 0, 1.005], [1, 0, 0]], normalize=True)
    assert ensemble.states == pytest.approx(shortened.states)
    assert prove(ensemble).input_radius >= 0.0025
    with pytest.raises(InputError, match="not positive"):
        Ensemble.from_weighted(np.divide(tomography, 2))


@pytest.mark.parametrize("matrix", [np.diag([1.06, -0.06]), [[0.5, 0.1], [0.2, 0.5]]])
@pytest.mark.parametrize("normalize", [True, False])
def test_what_is_far_from_any_state_is_refused_either_way(matrix, normalize):
    with pytest.raises(InputError, match="too far from any state") as caught:
        Ensemble([matrix], normalize=normalize)
    assert "normalize" not in str(caught.value)
