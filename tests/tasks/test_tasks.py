"""Every task against closed forms, against the other back ends, and against the other tasks."""

from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from qsd_sdp import (
    Ensemble,
    InputError,
    Notice,
    SolveError,
    check_formula,
    classify,
    cross_check,
    ensembles,
    prove,
    solve,
    solve_many,
    tasks,
)
from tests.cases import unitary
from tests.tasks.task_cases import CASES, kraus_of, outputs, score, task_of

quiet = pytest.mark.filterwarnings("ignore::qsd_sdp.errors.Notice")
PAIR = Ensemble([[1, 0], [0.6, 0.8j]])


@pytest.mark.parametrize(
    ("name", "backend", "solver"),
    [
        (name, backend, solver)
        for name, case in CASES.items()
        for backend, solver in [("native", None), ("sdp", "CLARABEL"), ("sdp", "SCS")]
        if (case["task"], backend) != ("channels", "native")
    ],
)
def test_known_values(name, backend, solver):
    case = CASES[name]
    task = task_of(case)
    found = solve(task, backend, solver=solver)
    states = outputs(kraus_of(case), found.probe) if case["task"] == "channels" else None
    assert score(task, found, states) == pytest.approx(found.value, abs=1e-12)
    assert found.upper - found.lower <= (1e-9 if backend == "native" else 1e-7)
    if case["task"] == "max-confidence":
        truths = np.array(case["value"], dtype=float)
        assert np.abs(found.confidences - truths).max() <= found.confidence_error < 1e-12
    else:
        assert found.lower <= Fraction(case["value"]) <= found.upper


@st.composite
def awkward(draw, dims=(2, 3, 4)):
    """Complex states of any rank, of which the last may be almost the first."""
    m, n = draw(st.integers(2, 4)), draw(st.sampled_from(dims))
    rng = np.random.default_rng(draw(st.integers(0, 10**6)))
    factors = rng.normal(size=(m, n, draw(st.integers(1, n)), 2)).view(complex)[..., 0]
    if distance := draw(st.sampled_from([0, 0, 1e-1, 1e-3])):
        factors[-1] = factors[0] + distance * factors[-1]
    states = factors @ factors.conj().swapaxes(1, 2)
    return Ensemble(states, rng.uniform(0.1, 1, m), normalize=True)


def overlap(first, second):
    return max(first.lower, second.lower) <= min(first.upper, second.upper)


QUESTIONS = {
    "bayes": lambda e: tasks.Bayes(e, np.random.default_rng(1).normal(size=(3, len(e)))),
    "exclusion": tasks.Exclusion,
    "unambiguous": tasks.Unambiguous,
    "unambiguous-exclusion": tasks.UnambiguousExclusion,
    "max-confidence": tasks.MaxConfidence,
    "rate": lambda e: tasks.InconclusiveRate(e, 0.3),
    "margin": lambda e: tasks.ErrorMargin(e, 0.05),
    "size": lambda e: tasks.NeymanPearson(Ensemble(e.states[[0, -1]]), 0.1),
    "minimax": tasks.Minimax,
    "ppt": lambda e: tasks.PPT(e, (2, 2) if e.dim == 4 else (1, e.dim)),
}


@pytest.mark.slow
@quiet
@pytest.mark.parametrize("question", QUESTIONS)
@settings(max_examples=8)
@given(ensemble=awkward())
def test_the_back_ends_agree(question, ensemble):
    task = QUESTIONS[question](ensemble)
    result = cross_check(task, ["native", "sdp/CLARABEL"])
    assert not result.failed
    native = result.solutions["native"]
    assert score(task, native) == pytest.approx(native.value, abs=1e-12)
    assert overlap(native, {**result.solutions, **result.less_accurate}["sdp/CLARABEL"])


@pytest.mark.slow
@quiet
@settings(max_examples=15)
@given(awkward(dims=(4, 6)))
def test_the_tasks_meet_where_they_must(ensemble):
    best, count = solve(ensemble), len(ensemble)
    assert overlap(solve(tasks.InconclusiveRate(ensemble, 0)), best)
    assert overlap(solve(tasks.ErrorMargin(ensemble, 1)), best)
    assert solve(tasks.Bayes(ensemble, 1 - np.eye(count))).value == pytest.approx(
        best.p_error, abs=2e-9
    )
    unambiguous = solve(tasks.Unambiguous(ensemble))
    assert overlap(solve(tasks.ErrorMargin(ensemble, 0), "sdp", tol=1e-5), unambiguous)
    assert unambiguous.lower <= solve(tasks.ErrorMargin(ensemble, 1e-4)).upper
    assert solve(tasks.PPT(ensemble, (2, ensemble.dim // 2))).lower <= best.upper
    minimax = solve(tasks.Minimax(ensemble))
    assert minimax.lower <= best.upper
    assert overlap(minimax, solve(Ensemble(ensemble.states, minimax.worst_priors)))


@settings(max_examples=5)
@given(awkward(dims=(2, 3)))
def test_constant_channels_are_their_outputs(ensemble):
    values, vectors = np.linalg.eigh(ensemble.states)
    roots = vectors * np.sqrt(np.maximum(values, 0))[:, None, :]
    channels = [[np.outer(ket, bra) for ket in root.T for bra in np.eye(2)] for root in roots]
    found = solve(tasks.Channels(channels, ensemble.priors))
    assert found.upper - found.lower <= 1e-8
    assert overlap(found, solve(ensemble))


@pytest.mark.parametrize("seed", range(12))
def test_ppt_where_it_hardly_binds(seed):
    ensemble = ensembles.random_mixed(2, 4 + seed % 2 * 2, rank=1 + seed % 3, seed=seed)
    found = solve(tasks.PPT(ensemble, (2, ensemble.dim // 2)))
    assert found.upper - 1e-9 <= found.lower <= solve(ensemble).upper


def test_symmetric_extensions_tighten_the_bound():
    ensemble = task_of(CASES["ppt-yu-duan-ying"]).ensemble
    task = tasks.PPT(ensemble, (4, 4), level=2)
    found = solve(task)
    assert found.lower <= 3 / 4 <= found.upper
    assert score(task, found) == pytest.approx(3 / 4, abs=1e-6)


@pytest.mark.slow
@pytest.mark.parametrize("level", [2, 3])
def test_ppt_is_separable_on_two_qubits(level):
    ensemble = ensembles.random_pure(4, 4, seed=3)
    result = cross_check(tasks.PPT(ensemble, (2, 2), level=level))
    assert result.ok
    assert overlap(result.solutions["sdp/SCS"], solve(tasks.PPT(ensemble, (2, 2))))


def test_states_in_a_large_space_and_many_copies():
    wide = Ensemble(np.array([[1, 0], [0.6, 0.8j]]) @ unitary(80, 1)[:2])
    task = tasks.Unambiguous(wide)
    assert score(task, solve(task)) == pytest.approx(0.4, abs=1e-9)
    copies = Ensemble([[1, 0], [0.999, (1 - 0.999**2) ** 0.5]]).copies(500)
    assert solve(tasks.Unambiguous(copies)).value == pytest.approx(1 - 0.999**500, abs=1e-9)


def test_independent_kets_with_one_overlap():
    found = solve(tasks.Unambiguous(ensembles.equiangular(80, "1/3")))
    assert found.lower <= 2 / 3 <= found.upper <= found.lower + 1e-9


@pytest.mark.parametrize("margin", [1e-3, 1e-6, 1e-9])
def test_small_margins(margin):
    found = solve(tasks.ErrorMargin(PAIR, margin))
    assert found.lower <= (margin**0.5 + 0.4**0.5) ** 2 <= found.upper


@pytest.mark.parametrize("size", [0, 1e-8, 0.1, 0.36, 1])
def test_the_power_between_two_kets(size):
    truth = 1 if size >= 0.36 else (0.6 * size**0.5 + 0.8 * (1 - size) ** 0.5) ** 2
    found = solve(tasks.NeymanPearson(PAIR, size))
    assert found.lower <= truth <= found.upper


@pytest.mark.parametrize("unit", [1e-12, 1e9])
def test_costs_in_any_unit(unit):
    found = solve(tasks.Bayes(PAIR, unit * (1 - np.eye(2))))
    assert found.lower <= 0.1 * unit <= found.upper <= found.lower + 1e-9 * unit
    assert np.trace(found.sigma).real == pytest.approx(0.1 * unit, rel=1e-8, abs=0)


def test_unambiguous_exclusion_of_the_trine_and_of_a_pair():
    assert solve(tasks.UnambiguousExclusion(ensembles.trine())).value == pytest.approx(1, abs=1e-9)
    assert solve(tasks.UnambiguousExclusion(PAIR)).value == pytest.approx(0.4, abs=1e-9)


class TestRankDecisions:
    @staticmethod
    def three(e):
        return Ensemble([[1, 0], [1, e], [0, 1]], normalize=True)

    def test_a_tilted_twin(self):
        assert solve(tasks.Unambiguous(self.three(0))).value == pytest.approx(1 / 3, abs=1e-9)
        with pytest.warns(Notice, match="error margin"):
            found = solve(tasks.Unambiguous(self.three(1e-6)))
        assert found.lower == found.value == 0 <= found.upper <= 1e-9
        assert found.ranks.least_kept == pytest.approx(1e-6 / 2**0.5)

    @pytest.mark.parametrize("e", [0, 1e-9, 1e-6])
    def test_a_small_margin_is_steady(self, e):
        found = solve(tasks.ErrorMargin(self.three(e), 1e-6))
        assert found.value == pytest.approx(0.3333343, abs=1e-7)

    def test_white_noise(self):
        assert solve(tasks.Unambiguous(Ensemble(PAIR.states))).value == pytest.approx(0.4, abs=1e-9)
        noisy = Ensemble((1 - 1e-8) * PAIR.states + 1e-8 * np.eye(2) / 2)
        with pytest.warns(Notice, match="ErrorMargin"):
            assert solve(tasks.Unambiguous(noisy)).upper <= 1e-9

    @quiet
    @pytest.mark.parametrize(("e", "truth"), [(0, [0.7, 0.3]), (1e-6, [1, 1])])
    def test_confidences(self, e, truth):
        found = solve(tasks.MaxConfidence(Ensemble([[1, 0], [1, e]], [0.7, 0.3], normalize=True)))
        assert np.abs(found.confidences - truth).max() <= found.confidence_error < 1e-8

    @quiet
    @pytest.mark.parametrize(("e", "truth"), [(0, 1), (1e-4, 0.75 + 1e-4 / 2)])
    def test_a_tie_between_confidences(self, e, truth):
        states = [np.diag([0.4 + e, 0.4 - e, 0.1, 0.1]), np.diag([0.1, 0.1, 0.4, 0.4])]
        found = solve(tasks.MaxConfidence(Ensemble(states)))
        assert found.lower <= truth <= found.upper <= found.lower + 1e-8

    @pytest.mark.parametrize("e", [1e-11, 1e-13])
    def test_a_notice_near_the_cut(self, e):
        with pytest.warns(Notice) as caught:
            solve(tasks.Unambiguous(self.three(e)))
        assert any("near the cut" in str(each.message) for each in caught)

    def test_no_notice_for_exact_states_that_only_rounding_makes_independent(self):
        plane = [["1/sqrt(3)", "i*sqrt(2/3)", 0, 0], [0, "cos(1)", "sin(1)", 0]]
        between = [f"({a})/7 + sqrt(5)*({b})" for a, b in zip(*plane, strict=True)]
        ensemble = Ensemble([*plane, between, [0, 0, 0, 1]], normalize=True)
        found = solve(tasks.Unambiguous(ensemble))
        assert (found.value, found.remarks) == (pytest.approx(1 / 4, abs=1e-9), ())

    @pytest.mark.parametrize("e", [1e-8, 1e-10])
    def test_the_interval_covers_the_tilt(self, e):
        """The twins span a plane, and a share 0.64 of the third ket lies outside it."""
        kets = np.array([[1, 0, 0], [1, e, 0], [0, 0.6, 0.8]]) @ unitary(3, 2)
        task = tasks.Unambiguous(Ensemble(kets))
        with pytest.warns(Notice):
            found = solve(task)
        assert found.lower <= 0.64 / 3 <= found.upper <= found.lower + 2e-14 / e
        with pytest.warns(Notice), pytest.raises(SolveError):
            solve(task, tol=1e-9)

    def test_a_state_that_is_never_sent_restricts_nothing(self):
        ensemble = Ensemble([[1, 0], [0.6, 0.8], [0, 1]], [0.5, 0.5, 0])
        assert solve(tasks.Unambiguous(ensemble)).value == pytest.approx(0.4, abs=1e-9)


def test_sweeps_and_formulas_take_tasks():
    found = solve_many([tasks.InconclusiveRate(PAIR, 0.6), PAIR])
    assert [each.value for each in found] == pytest.approx([0.4, 0.9], abs=1e-9)

    def family(c):
        return tasks.Unambiguous(ensembles.equiangular(3, c))

    assert check_formula(family, lambda c: 1 - c, {"c": (0, 1)}, samples=5).ok
    assert not check_formula(family, lambda c: 1 - c * c, {"c": (0, 1)}, samples=5).ok


def test_a_time_limit_gives_the_interval():
    task = tasks.PPT(ensembles.random_pure(4, 16), (4, 4))
    with pytest.raises(SolveError, match="time limit") as caught:
        solve(task, time_limit=1e-6)
    assert 0 <= caught.value.lower < caught.value.upper <= 1


IDENTITIES = [np.eye(2), np.eye(2)]


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: tasks.Bayes(PAIR, [[0, 1, 1]]), "2 columns"),
        (lambda: tasks.Bayes(PAIR, [[0, np.nan]]), "finite"),
        (lambda: tasks.InconclusiveRate(PAIR, 1.5), "rate must lie between 0 and 1"),
        (lambda: tasks.ErrorMargin(PAIR, np.nan), "margin must lie"),
        (lambda: tasks.NeymanPearson(ensembles.trine(), 0.1), "two states"),
        (lambda: tasks.PPT(PAIR, (2, 2)), "multiply to 4"),
        (lambda: tasks.PPT(PAIR, 2), "two parties"),
        (lambda: tasks.PPT(PAIR, (1, 2), level=0), "level"),
        (lambda: tasks.Exclusion([[1, 0]]), "expected an Ensemble"),
        (lambda: tasks.Exclusion(ensembles.equatorial(2000)), "at most 1,024"),
        (
            lambda: tasks.Channels([np.eye(2), [0.9 * np.eye(2)]]),
            "channel 1: .* preserve the trace",
        ),
        (lambda: tasks.Channels([np.eye(2), np.eye(3)]), "channel 0 maps 2 to 2"),
        (lambda: tasks.Channels([np.eye(9)]), "the limit is 64"),
        (lambda: solve(tasks.Channels(IDENTITIES), "native"), "does not take channels; use 'sdp'"),
        (lambda: solve(tasks.Exclusion(PAIR), "analytic"), "does not take costs or exclusion"),
        (lambda: solve(tasks.Exclusion(PAIR), lambda _: None), "minimum error only"),
        (lambda: solve(tasks.Exclusion(PAIR), error_tol=1e-3), "minimum error only"),
        (lambda: prove(tasks.Exclusion(PAIR)), "does not take the task Exclusion"),
        (lambda: classify(tasks.Minimax(PAIR)), "does not take the task Minimax"),
        (
            lambda: solve(tasks.PPT(ensembles.random_pure(4, 64), (8, 8))),
            r"m r\^4 <= 33,554,432.*use 'sdp'",
        ),
        (lambda: solve(tasks.PPT(ensembles.random_pure(4, 16), (4, 4), level=5)), "at most"),
        (lambda: tasks.PPT(Ensemble.from_gram(np.eye(4)), (2, 2)), "define no parties"),
        (lambda: tasks.PPT(ensembles.phase_shift_keying(2, 1).copies(2), (2, 2)), "no parties"),
    ],
)
def test_bad_input(call, cause):
    with pytest.raises(InputError, match=cause):
        call()
