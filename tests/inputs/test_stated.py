"""The four kinds of statement: their operators, their input radius and their saved form."""

import pickle

import numpy as np
import pytest

from qsd_sdp import Ensemble, Family, InputError, Notice, ensembles, prove, tasks
from qsd_sdp.core import multiprecision
from qsd_sdp.ensemble import contents_of
from qsd_sdp.expressions import evaluate
from qsd_sdp.expressions.intervals import Intervals
from qsd_sdp.expressions.parser import walk
from qsd_sdp.expressions.precise import Precise
from qsd_sdp.expressions.sympy_trees import Symbolic
from qsd_sdp.inputs.assembly import with_priors
from qsd_sdp.inputs.stated import kinds
from qsd_sdp.inputs.stated.texts import Texts

MIXED_FORMS = [["3/5", "4*i/5"], [["1/2", "i/4"], ["-i/4", "1/2"]], [0.6, 0.8j]]
CASES = {
    "mixed forms": (kinds.ExplicitStates, lambda: Ensemble(MIXED_FORMS)),
    "Bloch vectors": (kinds.ExplicitStates, ensembles.tetrahedron),
    "rational overlaps": (kinds.Overlaps, lambda: Ensemble.from_gram([[1, "1/3"], ["1/3", 1]])),
    "rounded overlaps": (kinds.Overlaps, lambda: Ensemble.from_gram([[1, 0.3j], [-0.3j, 1]])),
    "coherent": (kinds.Amplitudes, lambda: ensembles.coherent([1, "i/3", 0.1])),
    "thermal": (kinds.Amplitudes, lambda: ensembles.qam(4, "1/9", thermal="1/1000")),
    "pulses": (kinds.Amplitudes, ensembles.pulse_position),
    "copies": (kinds.Copies, lambda: Ensemble(MIXED_FORMS).copies(2).copies(2)),
}
each_case = pytest.mark.parametrize(("kind", "build"), CASES.values(), ids=CASES)


@each_case
@pytest.mark.parametrize("arithmetic", [Precise, Intervals, Symbolic])
def test_the_stated_operators_are_the_states(kind, build, arithmetic):
    ensemble = build()
    stated = contents_of(ensemble).stated
    assert type(stated) is kind
    with multiprecision.precision(100):
        operators = np.array(list(stated.operators(arithmetic())), dtype=complex)
    traces = np.einsum("xii->x", operators)[:, None, None]
    assert np.abs(operators / traces - ensemble.states).max() < 1e-14


@each_case
def test_a_statement_is_worked_out_on_demand_and_survives_pickling(kind, build, tmp_path):
    ensemble = build()
    assert "listing" not in vars(contents_of(ensemble).stated.record)
    before = pickle.loads(pickle.dumps(ensemble))
    ensemble.save(tmp_path / "original.json")
    for copy in (before, pickle.loads(pickle.dumps(ensemble))):
        assert type(contents_of(copy).stated) is kind
        copy.save(tmp_path / "copy.json")
        assert (tmp_path / "copy.json").read_bytes() == (tmp_path / "original.json").read_bytes()


@each_case
def test_new_priors_keep_the_rest_of_the_statement(kind, build):
    old = contents_of(build())
    priors = ["1/2", "1/2", *["0"] * (len(old.single) - 2)]
    new = with_priors(old, priors, normalize=False)
    assert type(new.stated) is kind
    assert new.stated.listing.priors == priors
    assert new.stated.input_radius == old.stated.input_radius
    assert (new.copies, new.representation_error) == (old.copies, old.representation_error)


def test_expressions_keep_their_value_in_the_arithmetic_of_texts():
    text = "(2*3)**(1/2)*(cos(pi*3)-i)+0.25"
    assert evaluate(str(walk(text, Texts()))) == pytest.approx(0.25 - 6**0.5 * (1 + 1j), abs=1e-14)


def test_the_two_errors_are_kept_apart():
    exact = contents_of(ensembles.phase_shift_keying(2, "1/10", thermal=0)).stated
    assert exact.input_radius == 0 < exact.representation_error
    rounded = contents_of(Ensemble([[1, 0], [0.6, 0.8]])).stated
    assert rounded.representation_error == 0 < rounded.input_radius


def test_single_precision_priors_count_beside_overlaps_that_are_not_quite_positive():
    gram = [[1, "1+1e-15"], ["1+1e-15", 1]]
    priors = np.array([0.3, 0.7], dtype=np.float32)
    of_overlaps = prove(Ensemble.from_gram(gram), digits=5).input_radius
    of_both = prove(Ensemble.from_gram(gram, priors), digits=5).input_radius
    assert of_both - of_overlaps > np.abs(priors.astype(float) - [0.3, 0.7]).sum()


def test_an_object_can_say_why_it_is_no_ensemble():
    with pytest.raises(InputError, match="does not take the task Exclusion; give it an Ensemble"):
        contents_of(tasks.Exclusion(ensembles.trine()))
    with pytest.raises(InputError, match="expected an Ensemble, got ABCMeta"):
        contents_of(tasks.Exclusion)


def test_an_entry_that_rounds_to_a_short_double_is_not_exact():
    family = Family.from_bloch([[0, 0, "1-exp(-t)"], [0, 0, -1]], domain={"t": (0, 50)})
    assert prove(family(t=40.1)).input_radius > 0
    assert prove(family(t="40.1")).input_radius == 0


def test_a_parameter_in_single_precision_gets_a_notice():
    with pytest.warns(Notice, match="If you mean 0.3, pass the text"):
        ensembles.phase_shift_keying(2, np.float32(0.3))
