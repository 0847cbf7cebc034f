"""The verifier shares nothing with the back ends, so a fault in what they use cannot pass."""

import inspect
import sys
from functools import cached_property

import numpy as np
import pytest

from qsd_sdp import Ensemble, SolveError, ensembles, solve, verify
from qsd_sdp.backends import BACKENDS
from qsd_sdp.backends.protocol import Proposal, Request
from qsd_sdp.core import algebra, bloch, forms
from qsd_sdp.core.clock import Clock
from qsd_sdp.core.forms import BlochVectors, Kets, Matrices, Operators, base
from qsd_sdp.core.program import Kind, Program
from qsd_sdp.ensemble import contents_of
from qsd_sdp.solving.rewards import compact_run
from qsd_sdp.solving.solve import prepare
from tests.cases import THREE_AXES, unitary

SKEWED = [0.4, 0.35, 0.25]
ENSEMBLES = {
    "bloch": lambda: Ensemble.from_bloch(np.eye(3), SKEWED),
    "trine": ensembles.trine,
    "qubit kets": lambda: ensembles.random_pure(3, 2, priors=SKEWED),
    "qubit matrices": lambda: Ensemble(ensembles.random_pure(3, 2).states, SKEWED),
    "kets": lambda: ensembles.random_pure(3, 5, priors=SKEWED),
    "two kets": lambda: ensembles.random_pure(2, 3),
    "matrices": lambda: ensembles.random_mixed(3, 4, rank=1, priors=SKEWED),
    "many": lambda: ensembles.random_mixed(120, 3),
}


def shrunk(value):
    return 0.9 * value


def turned(found):
    """Other operators in the right basis."""
    inside, basis = found
    return type(inside)(inside.data[::-1], inside.weights), basis


def tilted(basis):
    return basis if basis is None else unitary(len(basis), 0) @ basis


def reweighted(operators):
    return type(operators)(operators.data, 0.9 * operators.weights)


QUBIT_BACKENDS = ["miniball", "analytic", "socp"]
#: Where a quantity is derived, how to corrupt it, and an ensemble and back ends that use it.
CORRUPTIONS = [
    (Operators, "centers", shrunk, "trine", QUBIT_BACKENDS),
    (Operators, "centers", shrunk, "qubit kets", QUBIT_BACKENDS),
    (Matrices, "bloch_vectors", shrunk, "qubit matrices", QUBIT_BACKENDS),
    (Kets, "bloch_vectors", shrunk, "qubit kets", QUBIT_BACKENDS),
    (BlochVectors, "bloch_vectors", shrunk, "bloch", QUBIT_BACKENDS),
    (Operators, "matrices", np.conj, "matrices", ["sdp", "native"]),
    (Operators, "matrices", np.conj, "bloch", ["sdp", "native"]),
    (Operators, "take", reweighted, "many", ["native"]),
    (BlochVectors, "expand", np.conj, "bloch", ["sdp", "native"]),
    (Kets, "expand", np.conj, "qubit kets", ["sdp"]),
    (Matrices, "expand", np.conj, "qubit matrices", ["sdp", "native"]),
    (BlochVectors, "in_span", turned, "bloch", ["sdp", "native"]),
    (Kets, "in_span", turned, "kets", ["sdp", "native"]),
    (Matrices, "in_span", turned, "matrices", ["sdp", "native"]),
    (base, "span_basis", tilted, "kets", ["sdp", "native"]),
    (base, "span_basis", tilted, "matrices", ["sdp", "native"]),
    (bloch, "to_matrices", np.conj, "bloch", QUBIT_BACKENDS),
    (bloch, "to_coordinates", shrunk, "qubit matrices", QUBIT_BACKENDS),
    (bloch, "density_matrices", np.conj, "bloch", ["sdp", "native"]),
    (algebra, "projectors", shrunk, "two kets", ["sdp", "native"]),
    (algebra, "hermitian", np.conj, "matrices", ["native"]),
    (algebra, "adjoint", np.conj, "matrices", ["sdp", "native"]),
]


def replace_everywhere(monkeypatch, owner, name, wrap):
    """Put `wrap(original)` in the place of a function, in every module that imported it too."""
    original = vars(owner)[name]
    if isinstance(original, cached_property):
        monkeypatch.setattr(owner, name, property(wrap(original.func)))
    elif isinstance(original, staticmethod):
        monkeypatch.setattr(owner, name, staticmethod(wrap(original.__func__)))
    elif inspect.isclass(owner):
        monkeypatch.setattr(owner, name, wrap(original))
    else:
        for module_name, module in list(sys.modules.items()):
            if module_name.startswith("qsd_sdp") and vars(module).get(name) is original:
                monkeypatch.setattr(module, name, wrap(original))


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
@pytest.mark.parametrize(
    ("owner", "name", "spoil", "case", "backend"),
    [(*row, backend) for *row, backends in CORRUPTIONS for backend in backends],
    ids=lambda value: getattr(value, "__name__", None),
)
def test_a_corrupted_quantity_is_refused(monkeypatch, owner, name, spoil, case, backend):
    truth = solve(ENSEMBLES[case](), backend)  # This also imports the back end.
    ensemble = ENSEMBLES[case]()
    replace_everywhere(monkeypatch, owner, name, lambda f: lambda *given: spoil(f(*given)))
    with pytest.raises(SolveError) as caught:
        solve(ensemble, backend)
    assert caught.value.lower <= truth.upper
    assert caught.value.upper >= truth.lower


def derived_quantities():
    """Every function of the forms and of the shared algebra that the verifier could have used."""
    for owner in (Operators, *forms.FORMS.values()):
        for name, member in vars(owner).items():
            plain = inspect.isfunction(member) or isinstance(member, staticmethod | cached_property)
            if plain and not name.startswith("__") and name not in ("dim", "dim_of"):
                yield owner, name
    for module in (algebra, bloch, base):
        for name, function in inspect.getmembers(module, inspect.isfunction):
            if function.__module__ == module.__name__:
                yield module, name


@pytest.mark.parametrize("case", ENSEMBLES)
def test_the_verifier_and_the_expanded_answer_call_none_of_them(monkeypatch, case):
    def forbidden(_):
        return lambda *given: pytest.fail("the verifier used a back end's helper")

    ensemble, answers = ENSEMBLES[case](), []
    (run,) = prepare(ensemble).runs
    run.finish(lambda _, proposal: answers.append(proposal.build()))
    for owner, name in list(derived_quantities()):
        replace_everywhere(monkeypatch, owner, name, forbidden)
    found = run.examine(Proposal(answers.pop))
    assert verify(ensemble, found.povm, found.sigma).ok


def test_a_back_end_cannot_change_the_validated_input():
    states = contents_of(ensembles.trine()).states
    for array in (states.data, states.weights):
        with pytest.raises(ValueError, match="read-only"):
            array *= 0.9


@pytest.mark.parametrize("fault", [ZeroDivisionError, MemoryError])
def test_an_error_in_the_verifier_is_not_put_down_to_the_back_end(monkeypatch, fault):
    def broken(*_):
        raise fault

    monkeypatch.setattr("qsd_sdp.solving.rewards.judge", broken)
    with pytest.raises(fault):
        solve(ensembles.trine())


def test_running_out_of_memory_stays_a_memory_error():
    def greedy(ensemble):
        raise MemoryError

    with pytest.raises(MemoryError):
        solve(ensembles.trine(), greedy)


@pytest.mark.parametrize("name", BACKENDS)
def test_rewards_need_not_be_probabilities(name):
    method = BACKENDS[name].methods[Kind.COMPACT]
    program = Program(rewards=BlochVectors(np.eye(3), np.full(3, 7.0)), ceiling=21)
    request = Request(method.tol, Clock(), solver=BACKENDS[name].solvers[0])
    found = compact_run(program, name, method.propose, request).finish()
    assert found.lower <= 21 * THREE_AXES <= found.upper
