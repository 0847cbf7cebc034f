"""The tasks with rank decisions answer for the states as stated, against closed forms."""

import math
import pickle
from fractions import Fraction
from itertools import islice

import numpy as np
import pytest

from benchmarks.stress import ranks as stress
from benchmarks.stress.ranks import mp, real, two_rays
from qsd_sdp import (
    Ensemble,
    InputError,
    Notice,
    SolveError,
    TaskSolution,
    ensembles,
    solve,
    tasks,
    verify,
)
from qsd_sdp.tasks.ranks import exact

#: An answer of 0 may suggest a margin. Any other notice fails a test.
pytestmark = pytest.mark.filterwarnings("ignore:no guess can be free of error")
BACKENDS = pytest.mark.parametrize("backend", ["native", "sdp"])
FOR_TWO_KETS = [
    tasks.Unambiguous,
    tasks.UnambiguousExclusion,
    tasks.MaxConfidence,
    lambda ensemble: tasks.ErrorMargin(ensemble, 0),
]


def kets(rows, priors=None):
    return Ensemble(rows, priors, normalize=True)


def assert_value(task, truth, backend="native"):
    """The interval holds the truth and is narrow beside it, and `verify` accepts the answer."""
    found = solve(task, backend)
    assert found.lower <= truth <= found.upper
    assert found.upper - found.lower <= (1e-8 if backend == "native" else 1e-6) * truth
    assert verify(task, found.povm, found.sigma).ok
    return found


@BACKENDS
@pytest.mark.parametrize(
    "task",
    [
        tasks.Unambiguous(kets([[1, 0], [1, "1e-20"], [0, 1]])),
        tasks.Unambiguous(kets([[1, 1], [1, "1+1e-400"], [1, 0]])),
        tasks.Unambiguous(kets([[1, 0], [1, "1e-20"], [0.6, 0.8]])),
        tasks.Unambiguous(ensembles.phase_shift_keying(2, 4, thermal="1/1000")),
        tasks.Unambiguous(ensembles.phase_shift_keying(2, 4, thermal="1e-400")),
        tasks.UnambiguousExclusion(ensembles.coherent([1.1, -1.1], thermal=1e-3)),
        tasks.NeymanPearson(Ensemble.from_bloch([[0, 0, "0.99"], [0, 0, "-0.99"]]).copies(6), 0),
        tasks.NeymanPearson(Ensemble.from_bloch([[0, 0, 0.99], [0, 0, -0.99]]).copies(6), 0),
        tasks.NeymanPearson(Ensemble.from_bloch([[0, "3/5", "4/5-1e-40"], [1, 0, 0]]), 0),
        tasks.NeymanPearson(Ensemble.from_bloch([[0, 0, "1-1e-40"], [1, 0, 0]]).copies(500), 0),
        tasks.Unambiguous(ensembles.equatorial(20).copies(18)),
        tasks.Unambiguous(kets([[1, 0], [0, 1], [1, 1]], ["1/2", "1/2-1e-400", "1e-400"])),
    ],
)
def test_values_that_are_zero(task, backend):
    assert_value(task, 0, backend)


@BACKENDS
@pytest.mark.parametrize("prior", ["1e-4", "1e-6", "1e-12", "1e-400", 1e-12])
def test_confidence_at_a_small_prior(prior, backend):
    # The states are (I + Z/2)/2 and (I + X/2)/2. Each guess has a generalised eigenvector.
    states = [mp.diag([3, 1]) / 4, mp.matrix([[2, 1], [1, 2]]) / 4]
    rays = [mp.matrix([1, 2 + sign * mp.sqrt(7)]) for sign in (1, -1)]
    rays = [ray / mp.norm(ray) for ray in rays]
    overlap = abs((rays[0].T * rays[1])[0])
    weighted = [real(prior) * states[0], (1 - real(prior)) * states[1]]
    joint = [[(ray.T * state * ray)[0] for state in weighted] for ray in rays]
    truth = two_rays(*(sum(row) / (1 - overlap**2) for row in joint), overlap)
    priors = [prior, f"1-{prior}" if isinstance(prior, str) else 1 - prior]
    task = tasks.MaxConfidence(Ensemble.from_bloch([[0, 0, "1/2"], ["1/2", 0, 0]], priors))
    found = assert_value(task, truth, backend)
    best = [float(max(row[x] / sum(row) for row in joint)) for x in range(2)]
    assert found.confidences == pytest.approx(best, rel=1e-10, abs=0)
    assert found.ranks.exact


@BACKENDS
def test_a_small_value_has_relative_accuracy(backend):
    weights = (mp.exp(-real("1/10")) * real("1/10") ** n / mp.factorial(n) for n in (15, 31, 47))
    task = tasks.Unambiguous(ensembles.phase_shift_keying(16, "1/10"))
    found = assert_value(task, 16 * sum(weights), backend)
    assert found.value == pytest.approx(1.107110382e-26, rel=1e-7, abs=0)
    assert found.povm.shape == (17, 16, 16)


@pytest.mark.parametrize("as_floats", [False, True])
def test_many_copies_of_many_kets(as_floats):
    single = ensembles.equatorial(50)
    if as_floats:
        single = Ensemble(np.exp(2j * np.pi * np.outer(range(50), [0, 1]) / 50) / 2**0.5)
    found = solve(tasks.Unambiguous(single.copies(49)))
    assert (found.lower, found.upper) == pytest.approx((50 / 2**49,) * 2, rel=1e-9, abs=0)
    assert found.ranks.exact is not as_floats


def test_a_tol_of_ones_own_is_absolute():
    task = tasks.Unambiguous(kets([[1, 0], [1, "1e-20"]]))
    for tol in (1e-9, 1e-45, 1e-52):
        found = solve(task, tol=tol)
        assert found.lower <= 5e-41 <= found.upper <= found.lower + tol
    with pytest.raises(SolveError):
        solve(task, tol=1e-60)
    assert verify(task, [np.zeros((2, 2)), np.zeros((2, 2)), np.eye(2)]).ok


@BACKENDS
@pytest.mark.parametrize("ask", FOR_TWO_KETS)
@pytest.mark.parametrize(
    "ensemble",
    [
        kets([[1, 0, 0], [1, "i*1e-20", 0]]),
        Ensemble.from_bloch([[0, 0, 1], ["sin(2e-20)", 0, "cos(2e-20)"]]),
        Ensemble.from_gram([[1, "1-5e-41"], ["1-5e-41", 1]]),
        ensembles.coherent([1, "1+1e-20"]),
        ensembles.coherent([0, 1e-20]),
        kets([[1, 0], [1, "1e-22"]]).copies(10_000),
    ],
)
def test_two_kets_at_an_angle_of_1e_20(ensemble, ask, backend):
    assert assert_value(ask(ensemble), 5e-41, backend).ranks.exact


def test_overlaps_that_span_more_than_their_doubles_get_more_dimensions():
    near = "exp(-1e-60)"
    ensemble = Ensemble.from_gram([[1, near, 0], [near, 1, 0], [0, 0, 1]])
    with pytest.warns(Notice, match="span 3 dimensions, and their doubles only 2"):
        found = assert_value(tasks.Unambiguous(ensemble), 1 / 3)
    assert np.trace(found.povm[2, :2, :2] @ ensemble.states[2]) == pytest.approx(1)


def test_the_answer_is_in_the_stated_basis():
    # The first two kets span the plane that is normal to (1, 2, 2)/3.
    task = tasks.Unambiguous(kets([[2, -1, 0], [2, "-1+1e-30", "-1e-30"], [0, 0, 1]]))
    normal = np.outer([1, 2, 2], [1, 2, 2]) / 9
    assert assert_value(task, 4 / 27).povm[2] == pytest.approx(normal, abs=1e-7)
    assert verify(task, [0 * normal, 0 * normal, normal, np.eye(3) - normal]).ok


@pytest.mark.parametrize(
    ("ensemble", "truth"),
    [
        (ensembles.coherent([1.1, "1e-30", 1.1]), None),
        (kets([[1, "sqrt(2)", 0], ["sqrt(3)", "sqrt(6)", 0], [0, 0, 1]]).copies(9999), 1 / 3),
        (Ensemble.from_gram([[f"cos({a}-{b})" for a in (0, 1, 3)] for b in (0, 1, 3)]), 0),
        (kets([[1, 0, 0], [0, 1, 0], [1, 1, 0], [1, -1, 0], [0, 0, 1]]).copies(2), 1 / 5),
        (kets([[1, 0], [0, 1], [1, 1]], ["1/2", "1/2", "sqrt(2)**2-2"]), 1),
    ],
)
def test_exact_dependence_is_proved(ensemble, truth):
    if truth is None:  # Only the middle state can be told from the others.
        truth = -mp.expm1(-((real(1.1) - real("1e-30")) ** 2)) / 3
    assert assert_value(tasks.Unambiguous(ensemble), truth).ranks.exact


def test_a_dependence_without_a_proof_gets_a_notice():
    ensemble = kets([[1, "sin(1)", 0], [1, "sqrt(1-cos(1)**2)", 0], [0, 0, 1]])
    with pytest.warns(Notice, match="could not be proved"):
        assert not assert_value(tasks.Unambiguous(ensemble), 1 / 3).ranks.exact


@pytest.mark.parametrize(("e", "truth"), [("0", 1), ("1e-30", 0.75), ("1e-400", 0.75)])
def test_a_tie_is_exact(e, truth):
    first = np.diag(np.array([f"4+{e}", f"4-{e}", 1, 1], dtype=object))
    task = tasks.MaxConfidence(Ensemble([first, np.diag([1, 1, 4, 4])], normalize=True))
    assert assert_value(task, truth).ranks.exact


def test_a_tie_at_an_irrational_confidence():
    qubits = Ensemble.from_bloch([[0, 0, "1/2"], ["1/2", 0, 0]])
    doubled = Ensemble([np.kron(state, np.eye(2) / 2) for state in qubits.states])
    found = solve(tasks.MaxConfidence(doubled))
    assert found.value == pytest.approx(solve(tasks.MaxConfidence(qubits)).value, abs=2e-9)
    assert found.ranks.exact


def test_floats_keep_the_cut_and_say_when_it_matters():
    for ensemble in (kets([[1, 0], [1, 1e-20], [0, 1]]), Ensemble([np.diag([1, 1e-20]), [0, 1]])):
        with pytest.warns(Notice, match="fell below the cut"):
            found = solve(tasks.Unambiguous(ensemble))
        assert found.value > 0.3 and not found.ranks.exact


@pytest.mark.parametrize("limit", ["MAX_EFFORT", "MAX_PROOF_EFFORT"])
def test_past_a_limit_there_is_a_notice(limit, monkeypatch):
    monkeypatch.setattr(exact, limit, 1)
    task = tasks.Unambiguous(kets([[1, "1/3", 0], [3, 1, 0], [0, 0, 1]]))
    with pytest.warns(Notice, match="The value can jump|the value can jump"):
        assert not assert_value(task, 1 / 3).ranks.exact


def test_a_matrix_that_is_not_quite_a_state_gets_a_notice():
    ensemble = Ensemble([[[1, "1e-20"], ["1e-20", 0]], [0, 1]])
    with pytest.warns(Notice, match="not quite positive"):
        solve(tasks.Unambiguous(ensemble))


def test_a_value_that_cannot_be_determined_is_an_error(monkeypatch):
    with pytest.raises(SolveError, match=r"cannot be determined: .* thermal states"):
        solve(tasks.MaxConfidence(ensembles.phase_shift_keying(2, 4, thermal="1/1000")))
    monkeypatch.setattr(exact, "MAX_EFFORT", 1)
    faint = Ensemble.from_bloch([[0, 0, 1], [1, 0, 0]], ["1e-30", "1-1e-30"])
    with pytest.raises(SolveError, match=r"cannot be determined: .* too long"):
        solve(tasks.MaxConfidence(faint))


def test_the_parameters_of_a_task_are_exact():
    twins = kets([[1, 0], [1, 0], [0, 1]])
    assert solve(tasks.ErrorMargin(twins, "sqrt(2)**2 - 2")).ranks.exact
    tiny = tasks.ErrorMargin(kets([[1, 0], [3, 4]]), "1e-400")
    assert (tiny.margin, tiny.stated_margin.text) == (0, "1e-400")
    with pytest.raises(SolveError, match="margin as small as this is below what doubles resolve"):
        solve(tiny)
    with pytest.raises(InputError, match="size must lie between 0 and 1"):
        tasks.NeymanPearson(kets([[1, 0], [0, 1]]), "-1e-400")
    half = "(sqrt(1 + 1e-40) - 1)*1e40"
    assert tasks.InconclusiveRate(twins, half).rate == 0.5
    bayes = tasks.Bayes(twins, [[half, Fraction(1, 3), "pi"]])
    assert bayes.costs.tolist() == [[0.5, 1 / 3, math.pi]]
    assert bayes.stated_costs[0, 1] == "1/3"


@pytest.mark.parametrize("suffix", ["json", "npz", "mat"])
def test_a_small_result_is_saved_whole(suffix, tmp_path):
    task = tasks.Unambiguous(ensembles.phase_shift_keying(8, "1/100"))
    solve(task).save(tmp_path / f"result.{suffix}")
    found = TaskSolution.load(tmp_path / f"result.{suffix}")
    verdict = verify(pickle.loads(pickle.dumps(task)), found.povm, found.sigma)
    assert found.ranks.exact is True
    assert (verdict.lower, verdict.upper) == pytest.approx((found.value,) * 2, rel=1e-8, abs=0)


def test_exclusion_at_a_degenerate_optimum():
    rows = [[1, 0, 0], [1, "5e-9", 0], [1, "-1e-8", 0], [0, 1, "2e-13"]]
    turn = np.array([[2, -1, 2], [2, 2, -1], [-1, 2, 2]])
    turned = [["+".join(map("({})*({})".format, row, axis)) for axis in turn] for row in rows]
    found = solve(tasks.UnambiguousExclusion(kets(turned)))
    assert 1 - 1e-7 < found.lower <= found.upper <= found.lower + 1e-9


@pytest.mark.parametrize("ask", [tasks.Unambiguous, tasks.MaxConfidence])
def test_the_absolute_tolerance_stands_if_the_relative_one_is_missed(ask, monkeypatch):
    monkeypatch.setattr("qsd_sdp.backends.native.predictor_corrector._MAX_STEPS", 3)
    with pytest.warns(Notice, match="found this small value only to"):
        found = solve(ask(kets([[1, 0], [1, "1e-20"]])))
    assert 4e-41 < found.lower <= 5e-41 <= found.upper < 6e-41


def test_many_random_kets_have_one_value_in_both_tasks():
    ensemble = ensembles.random_pure(64, 64)
    first, second = (solve(ask(ensemble)) for ask in (tasks.Unambiguous, tasks.MaxConfidence))
    assert max(first.lower, second.lower) <= min(first.upper, second.upper)
    assert second.upper - second.lower <= 1e-7 * second.value


def test_the_first_cases_of_the_stress_run():
    for name, task, truth in islice(stress.cases(seed=0), 60):
        assert stress.outcome(task, truth, "native")[0] == "right", name


@pytest.mark.parametrize("copies", [1, 1000])
@pytest.mark.parametrize("distance", [1e-14, 1e-12, 1e-9])
def test_the_interval_covers_the_rounding_of_overlaps(distance, copies):
    overlap = 1 - distance
    ensemble = Ensemble.from_gram([[1, overlap], [overlap, 1]]).copies(copies)
    with pytest.warns(Notice, match="known only to"):
        found = solve(tasks.Unambiguous(ensemble))
    for meant in (distance, 1 - overlap):
        assert found.lower <= -np.expm1(copies * np.log1p(-meant)) <= found.upper


def test_overlaps_that_lose_a_dimension_get_a_notice():
    overlap = 1 - 1e-15
    with pytest.warns(Notice) as notices:
        solve(tasks.Unambiguous(Ensemble.from_gram([[1, overlap], [overlap, 1]])))
    assert any("count as linearly dependent" in str(notice.message) for notice in notices)


def test_a_tie_that_rounding_does_not_explain_gets_a_notice():
    states = [np.diag([0.4 + 3e-12, 0.4 - 3e-12, 0.2]), np.diag([0.2, 0.2, 0.6])]
    with pytest.warns(Notice, match="a tie between the directions"):
        solve(tasks.MaxConfidence(Ensemble(states)))
