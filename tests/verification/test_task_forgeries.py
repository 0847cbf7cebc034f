"""The verifier of tasks, given forged POVMs and forged dual variables.

Every problem here has a value in closed form. Each forgery is aimed at one safeguard, so that its
test fails if the safeguard is removed. The verifier repairs an answer before it computes bounds,
so its interval must hold the true value even when it refuses the answer.

Only the four functions at the top reach into the package's internals.
"""

from dataclasses import replace
from fractions import Fraction
from functools import cache

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from qsd_sdp import Ensemble, tasks, verify
from qsd_sdp.core.task_program import TaskAnswer
from qsd_sdp.solving.solve import prepare
from qsd_sdp.verification.tasks.verdict import judge_task


def program_of(task, *, basis=None, distance=None, kernels=None, tilt=None, forbidden=None):
    """Return the task's program, in which any part that is given replaces the genuine part."""
    program = task.program
    restriction = program.restriction
    if basis is not None:
        program = replace(program, basis=basis)
    if distance is not None:
        program = replace(program, representation_error=distance)
    if kernels is not None:
        rewards = program.operators(program.rewards)
        earnings = {y: basis.conj().T @ rewards[y] @ basis for y, basis in kernels.items()}
        restriction = replace(restriction, bases=kernels, earnings=earnings)
    if tilt is not None:
        ranks, error = restriction.ranks._replace(tilt=tilt), 2 * tilt * program.rewards.sum()
        restriction = replace(restriction, ranks=ranks, earnings_error=error)
    if forbidden is not None:
        restriction = replace(restriction, forbidden=forbidden)
    return replace(program, restriction=restriction)


def judgement(problem, *, excuse_tilt=True, **answer):
    """Verify an answer to a task or to a program. No solve fills in what the answer lacks.

    The answer may have `effects`, `parts`, `extensions`, `sigma` and `multipliers`. The program
    always maximises, so the sigma for a cost is minus the sigma that a user would give.
    """
    program = program_of(problem) if isinstance(problem, tasks.Task) else problem
    return judge_task(program, TaskAnswer(**answer), 1e-7, excuse_tilt=excuse_tilt)


def judge(problem, **answer):
    return judgement(problem, **answer).verification


@cache
def genuine_answer(task):
    """Return the default back end's first answer that verifies, as keywords for `judge`."""
    run = prepare(task).runs[0]
    answers = (vars(offer.build()) for offer in run.propose(program_of(task), run.request))
    return next(answer for answer in answers if judge(task, **answer).ok)


def failing(verdict):
    return {check.name for check in verdict.checks if not check.ok}


def assert_holds(verdict, truth):
    assert verdict.lower <= truth <= verdict.upper


def projectors(kets):
    return np.array([np.outer(ket, np.conj(ket)) for ket in kets])


def rotation(angle):
    return np.array([[np.cos(angle), -np.sin(angle)], [np.sin(angle), np.cos(angle)]])


def upper_triangular(matrices):
    """Return matrices with the same Hermitian parts, and with zeros below their diagonals."""
    return np.triu(matrices) + np.triu(matrices, 1)


def leaky_resets(leak, inputs):
    """Return the task of telling two channels apart, whose value is (1 + leak) / 2.

    The first channel always outputs |0>. So does the second, except that the last of the
    orthonormal `inputs` gives |1> with probability `leak`.
    """
    reset = [np.outer([1, 0], ket) for ket in inputs]
    leaky = [*reset[:-1], (1 - leak) ** 0.5 * reset[-1], leak**0.5 * np.outer([0, 1], inputs[-1])]
    return tasks.Channels([reset, leaky])


IDENTITY, ZERO = np.eye(2), np.zeros((2, 2))
# Which way a rounding error falls depends on the machine, so tests of rounding try many angles.
ANGLES = np.linspace(0.1, 3, 24)

# Two kets with overlap 0.6. Helstrom's measurement guesses right with probability 0.9, and a
# measurement that never errs guesses with probability 1 - 0.6 = 0.4.
PAIR_KETS = np.array([[2, 1], [2, -1]]) / 5**0.5
PAIR = Ensemble(PAIR_KETS)
PLUS_MINUS = np.array([[1, 1], [1, -1]]) / 2**0.5
HELSTROM = projectors(PLUS_MINUS)
HELSTROM_SIGMA = np.diag([0.6, 0.3])
NEVER_ABSTAINING = np.array([*HELSTROM, ZERO])
ALWAYS_ABSTAINING = np.array([ZERO, ZERO, IDENTITY])
UNAMBIGUOUS_SIGMA = np.diag([0, 0.4])

# For the trine, the effects (2/3) rho_x and sigma = I/3 show that the minimax value is 2/3.
TRINE_KETS = np.array([rotation(2 * np.pi * x / 3)[0] for x in range(3)])
TRINE = Ensemble(TRINE_KETS)
TRINE_POVM = 2 / 3 * projectors(TRINE_KETS)
TRINE_DUAL = {"sigma": IDENTITY / 3, "multipliers": [np.full(3, 1 / 3)]}

# A measurement with positive partial transposes (PPT) names a Bell state with probability 1/2.
BELL_KETS = np.array([[1, 0, 0, 1], [1, 0, 0, -1], [0, 1, 1, 0], [0, 1, -1, 0]]) / 2**0.5
BELL = Ensemble(BELL_KETS)
BELL_POVM = projectors(BELL_KETS)

# One task of each kind, with its value.
SOLVED = {
    "bayes": (tasks.Bayes(PAIR, [[1, 3], [3, 1]]), 1.2),
    "exclusion": (tasks.Exclusion(PAIR), 0.1),
    "unambiguous": (tasks.Unambiguous(PAIR), 0.4),
    "unambiguous-exclusion": (tasks.UnambiguousExclusion(PAIR), 0.4),
    "max-confidence": (tasks.MaxConfidence(PAIR), 0.4),
    "inconclusive-rate": (tasks.InconclusiveRate(PAIR, 0.2), 0.4 + 0.12**0.5),
    "error-margin": (tasks.ErrorMargin(PAIR, 0.05), (0.05**0.5 + 0.4**0.5) ** 2),
    "neyman-pearson": (tasks.NeymanPearson(PAIR, 0.1), 0.9),
    "minimax": (tasks.Minimax(TRINE), 2 / 3),
    "ppt": (tasks.PPT(BELL, (2, 2)), 0.5),
    "channels": (leaky_resets(0.36, PLUS_MINUS), 0.68),
    "ppt-level-2": (tasks.PPT(BELL, (2, 2), level=2), 0.5),
}


# These safeguards apply to every task.


def test_every_task_has_a_problem_with_a_known_value():
    assert {task.name for task, _ in SOLVED.values()} == set(tasks.TASKS)


@pytest.mark.parametrize("name", SOLVED)
@pytest.mark.parametrize("factor", [0.5, 1.1])
def test_rescaled_effects_are_refused_and_do_not_move_the_bound_past_the_truth(name, factor):
    task, truth = SOLVED[name]
    answer = dict(genuine_answer(task))
    for field in ("effects", "extensions"):
        if answer[field] is not None:
            answer[field] = factor * answer[field]
    if answer["parts"] is not None:
        answer["parts"] = {y: factor * part for y, part in answer["parts"].items()}
    verdict = judge(task, **answer)
    assert not verdict.ok
    assert_holds(verdict, truth)


@pytest.mark.parametrize("name", SOLVED)
@pytest.mark.parametrize("shift", [0.01, 1e20])
def test_a_lowered_sigma_is_refused_and_raised_again(name, shift):
    # Lowering sigma by 1e20 I and raising it again rounds all of its diagonal away. The interval
    # then holds the truth only because the allowance for rounding grows with the shift.
    task, truth = SOLVED[name]
    answer = genuine_answer(task)
    lowered = answer["sigma"] - shift * np.eye(len(answer["sigma"]))
    verdict = judge(task, **answer | {"sigma": lowered})
    assert "sigma_feasible" in failing(verdict)
    assert_holds(verdict, truth)


@pytest.mark.parametrize("name", SOLVED)
def test_a_huge_sigma_is_not_lowered_again(name):
    # Subtracting the 1e20 I that is to spare would round the rewards away.
    task, truth = SOLVED[name]
    answer = genuine_answer(task)
    raised = answer["sigma"] + 1e20 * np.eye(len(answer["sigma"]))
    verdict = judge(task, **answer | {"sigma": raised})
    assert not verdict.ok
    assert_holds(verdict, truth)


@pytest.mark.parametrize(
    ("name", "answer"),
    [
        ("exclusion", {"effects": IDENTITY[None]}),
        ("exclusion", {"sigma": np.ones((1, 1))}),
        ("ppt-level-2", {"effects": np.array([np.eye(4) / 4] * 4), "extensions": np.eye(6)[None]}),
    ],
    ids=["effects", "sigma", "extensions"],
)
def test_an_array_that_numpy_would_broadcast_gets_no_verdict(name, answer):
    with pytest.raises(ValueError, match=r"shape|extensions for"):
        judge(SOLVED[name][0], **answer)


def test_three_times_the_tolerance_is_refused():
    task = tasks.Minimax(TRINE)
    enlarged = (1 + 3e-7) * TRINE_POVM
    assert failing(judge(task, effects=enlarged, **TRINE_DUAL)) == {"effects_complete"}
    blurred = (1 - 9e-7) * TRINE_POVM + 9e-7 * IDENTITY / 3
    assert failing(judge(task, effects=blurred, **TRINE_DUAL)) == {"gap"}


@pytest.mark.parametrize("name", SOLVED)
def test_the_repaired_effects_are_a_povm_that_meets_the_restriction(name):
    task, _ = SOLVED[name]
    answer, rng = dict(genuine_answer(task)), np.random.default_rng(0)
    for field in ("effects", "extensions"):
        if answer[field] is not None:
            answer[field] = perturbed(answer[field], "noise", 0.05, rng)
            answer[field][-1] /= 2  # This spends more of a budget.
    if answer["parts"] is not None:
        answer["parts"] = {y: 2 * part for y, part in answer["parts"].items()}
    repaired = judgement(task, **answer).witness.full_povm()
    assert np.allclose(repaired.sum(axis=0), np.eye(len(repaired[0])), rtol=0, atol=1e-12)
    verdict = judge(task, **answer | {"effects": repaired, "parts": None})
    assert failing(verdict) <= {"gap", "extendible"}  # The extensions are still the forged ones.


def test_the_sigma_that_is_returned_for_a_cost_has_the_cost_as_its_trace():
    task, truth = SOLVED["exclusion"]
    sigma = judgement(task, **genuine_answer(task)).witness.full_sigma()
    assert np.trace(sigma) == pytest.approx(truth)


def test_a_forbidden_guess_does_not_get_the_dimensions_that_no_state_reaches():
    ensemble = Ensemble(np.pad(PAIR_KETS, ((0, 0), (0, 6))))
    task = tasks.Bayes(ensemble, [[1e9, 1e9], [0, 1], [1, 0]])
    povm = judgement(task, **genuine_answer(task)).witness.full_povm()
    assert np.abs(povm[0]).max() < 1e-12
    assert np.allclose(povm.sum(axis=0), np.eye(8))


def test_a_huge_cost_does_not_excuse_random_guessing():
    task = tasks.Bayes(PAIR, [[0, 1], [1, 0], [1e9, -1]])
    assert "gap" in failing(verify(task, [IDENTITY / 2, IDENTITY / 2, ZERO], -IDENTITY))


@pytest.mark.parametrize("entry", [np.nan, np.inf, 1e120])
@pytest.mark.parametrize("field", ["effects", "parts", "extensions", "sigma", "multipliers"])
def test_an_answer_with_entries_that_are_not_finite_or_may_overflow_is_refused(field, entry):
    task, truth = SOLVED["unambiguous" if field == "parts" else "ppt-level-2"]
    answer = dict(genuine_answer(task))
    if field == "parts":
        answer[field] = {y: np.full((1, 1), entry) for y in range(2)}
    elif field == "multipliers":
        answer[field] = [np.full_like(stack, entry) for stack in answer[field]]
    else:
        answer[field] = np.full_like(answer[field], entry)
    verdict = judge(task, **answer)
    assert "finite" in failing(verdict)
    assert_holds(verdict, truth)


def test_effects_that_are_not_hermitian_are_refused():
    verdict = judge(tasks.Minimax(TRINE), effects=upper_triangular(TRINE_POVM), **TRINE_DUAL)
    assert failing(verdict) == {"effects_hermitian"}
    assert_holds(verdict, 2 / 3)


def test_effects_with_negative_eigenvalues_are_refused_and_clipped():
    # These effects sum to the identity, and they would guess right with probability 1.
    verdict = judge(tasks.Minimax(TRINE), effects=2 * TRINE_POVM - IDENTITY / 3, **TRINE_DUAL)
    assert failing(verdict) == {"effects_positive"}
    assert_holds(verdict, 2 / 3)


def test_effects_that_do_not_sum_to_the_identity_are_refused_and_normalised():
    verdict = judge(tasks.Minimax(TRINE), effects=1.2 * TRINE_POVM, **TRINE_DUAL)
    assert failing(verdict) == {"effects_complete"}
    assert_holds(verdict, 2 / 3)


@pytest.mark.parametrize("name", ["bayes", "error-margin", "minimax", "channels"])
def test_effects_whose_sum_is_singular_give_no_bound(name):
    task, truth = SOLVED[name]
    answer = genuine_answer(task)
    verdict = judge(task, **answer | {"effects": np.zeros_like(answer["effects"])})
    assert "gap" in failing(verdict)
    assert_holds(verdict, truth)


def test_effects_beyond_repair_are_not_called_optimal_even_where_every_povm_is():
    task = tasks.Bayes(PAIR, np.ones((2, 2)))
    assert "gap" in failing(judge(task, effects=np.array([ZERO, ZERO]), sigma=ZERO))


def test_a_povm_that_is_valid_but_not_optimal_is_refused():
    verdict = judge(tasks.Minimax(TRINE), effects=np.array([IDENTITY / 3] * 3), **TRINE_DUAL)
    assert failing(verdict) == {"gap"}
    assert_holds(verdict, 2 / 3)


def test_a_sigma_that_is_not_hermitian_is_refused_and_symmetrised():
    # The bound for channels is an eigenvalue, and LAPACK reads only the lower triangle of a
    # Hermitian matrix. The lower triangle of this forgery would give the bound 0.59.
    task, truth = SOLVED["channels"]
    sigma = np.kron(IDENTITY, np.diag([0.5, 0])) + np.kron(HELSTROM[1], np.diag([0, 0.18]))
    assert judge(task, sigma=sigma).upper == pytest.approx(truth)
    verdict = judge(task, sigma=upper_triangular(sigma))
    assert failing(verdict) == {"sigma_hermitian"}
    assert_holds(verdict, truth)


def test_a_sigma_gains_nothing_by_being_negative_outside_the_span_of_the_states():
    task = tasks.ErrorMargin(Ensemble(np.pad(PAIR_KETS, ((0, 0), (0, 6)))), 1)
    sigma = np.diag([0.6, 0.3, 0, 0, 0, 0, 0, -0.5])
    assert judge(task, sigma=sigma, multipliers=[0.0]).upper == pytest.approx(0.9)


# These safeguards widen the interval, for rounding and for states that are not held exactly.


def test_rounding_does_not_push_the_bounds_of_an_optimal_answer_past_the_truth():
    for angle in ANGLES:
        kets = TRINE_KETS @ rotation(angle)
        task = tasks.Minimax(Ensemble(kets))
        verdict = judge(task, effects=2 / 3 * projectors(kets), **TRINE_DUAL)
        assert verdict.ok
        assert_holds(verdict, Fraction(2, 3))


def test_the_bounds_that_need_no_solve_allow_for_their_own_rounding():
    # With only one guess to make, both bounds are the mean cost 7/3, which no double equals.
    verdict = judge(tasks.Bayes(TRINE, [[1, 2, 4]]), effects=np.array([IDENTITY]), sigma=ZERO)
    assert_holds(verdict, Fraction(7, 3))


def test_the_allowance_for_rounding_grows_with_sigma():
    # Adding 2^30 to each cost of one state and taking 2^30 from each cost of the other leaves the
    # expected cost at 0.1. It makes sigma large, and the rounding errors with it.
    offsets = np.array([2.0**30, -(2.0**30)])
    for angle in ANGLES:
        turn = rotation(angle)
        kets = PAIR_KETS @ turn
        task = tasks.Bayes(Ensemble(kets), 1 - IDENTITY + offsets)
        sigma = turn.T @ HELSTROM_SIGMA @ turn - np.tensordot(1 + offsets, projectors(kets), 1) / 2
        assert_holds(judge(task, effects=turn.T @ HELSTROM @ turn, sigma=sigma), 0.1)


def test_the_rounding_of_a_huge_cost_does_not_pass_for_a_gain():
    # The third guess is never made on the first state. But that probability is computed as about
    # +-1e-17, and its cost is 1e20.
    for angle in ANGLES:
        kets = PAIR_KETS @ rotation(angle)
        task = tasks.Bayes(Ensemble(kets), [[0, 1], [1, 0], [1e20, 0]])
        (first,) = projectors(kets[:1])
        assert_holds(judge(task, effects=np.array([first, ZERO, IDENTITY - first])), 0.1)


def test_a_huge_cost_cannot_hide_a_gain_from_the_upper_bound():
    # The second guess gains 1 on the second state, and can be made safely with probability 0.32.
    # In doubles its reward operator has lost that gain, so a sigma of zero may look feasible.
    for angle in ANGLES:
        task = tasks.Bayes(Ensemble(PAIR_KETS @ rotation(angle)), [[0, 0], [1e20, -1]])
        program = replace(program_of(task), candidates=np.array([0]), scale=1.0)
        assert_holds(judge(program, sigma=ZERO), -0.32)


def test_a_basis_that_misses_part_of_the_states_widens_the_interval():
    # Along the first axis alone the two kets look the same, and the value would be 0.4.
    program = program_of(tasks.ErrorMargin(PAIR, 1), basis=IDENTITY[:, :1])
    assert_holds(judge(program, sigma=np.array([[0.4]]), multipliers=[0.0]), 0.9)


@pytest.mark.parametrize("overlap", [0.59, 0.61])
def test_the_interval_is_for_the_states_as_stated_and_not_as_held(overlap):
    # The program holds kets with overlap 0.6, in place of stated kets with another overlap.
    distance = 2 * abs(np.sin((np.arccos(overlap) - np.arccos(0.6)) / 2))
    program = program_of(tasks.Minimax(PAIR), distance=distance)
    verdict = judge(program, effects=HELSTROM, sigma=HELSTROM_SIGMA, multipliers=[np.ones(2) / 2])
    assert_holds(verdict, (1 + (1 - overlap**2) ** 0.5) / 2)


def test_a_probe_magnifies_an_error_in_the_choi_states_by_the_input_dimension():
    # The program holds two equal channels. The stated channels differ on one input of 16, so their
    # Choi states are close, but a probe can put all of its weight on that input.
    leak, inputs = 0.01, 16
    program = program_of(leaky_resets(0, np.eye(inputs)), distance=2 * leak / inputs)
    verdict = judge(program, sigma=np.kron(np.eye(inputs), np.diag([0.5, 0])))
    assert_holds(verdict, (1 + leak) / 2)


# These safeguards are for a linear limit, such as an error margin.


@pytest.mark.parametrize("name", ["error-margin", "inconclusive-rate"])
def test_a_povm_that_breaks_the_limit_is_refused_and_mixed_with_abstaining(name):
    task, truth = SOLVED[name]
    verdict = judge(task, effects=NEVER_ABSTAINING)
    assert {"margin", "rate"} & failing(verdict)
    assert_holds(verdict, truth)


def test_a_negative_multiplier_of_a_limit_counts_as_zero():
    # With the multiplier -1 the average state is a feasible sigma, and gives the bound 1 - 0.5.
    average = projectors(PAIR_KETS).mean(axis=0)
    assert_holds(judge(tasks.ErrorMargin(PAIR, 0.5), sigma=average, multipliers=[-1.0]), 0.9)


def test_the_upper_bound_includes_the_multiplier_times_the_limit():
    # This sigma is feasible for such a large multiplier, and its trace alone is about 0.4.
    task, truth = SOLVED["error-margin"]
    verdict = judge(task, sigma=UNAMBIGUOUS_SIGMA + 0.01 * IDENTITY, multipliers=[1000.0])
    assert verdict.ok
    assert_holds(verdict, truth)


def test_a_huge_multiplier_cannot_hide_the_reward_in_rounding():
    # Sigma must lie above rho_1 - 1e20 rho_0, and in doubles that difference has lost rho_1. As
    # the size tends to zero, the power tends to 1 - 0.6^2.
    for angle in ANGLES:
        task = tasks.NeymanPearson(Ensemble(PAIR_KETS @ rotation(angle)), 1e-40)
        assert_holds(judge(task, sigma=ZERO, multipliers=[1e20]), 0.64)


# These safeguards are for the worst case over the states, whose multipliers are priors.


@pytest.mark.parametrize(
    "priors", [[1 / 6] * 3, [0, 0, 0], [1 / 6, -1 / 6, 0]], ids=["half", "zero", "signed"]
)
def test_multipliers_that_are_no_priors_cannot_verify_random_guessing(priors):
    # Random guessing scores 1/3, and I/6 has trace 1/3 and lies above each state times its weight.
    verdict = judge(
        tasks.Minimax(TRINE),
        effects=np.array([IDENTITY / 3] * 3),
        sigma=IDENTITY / 6,
        multipliers=[np.array(priors, dtype=float)],
    )
    assert not verdict.ok
    assert_holds(verdict, 2 / 3)


def test_a_povm_is_scored_by_its_worst_state_and_not_by_its_average():
    # Two of the states are equal, so the value is 1/2. This POVM is right on two states of three.
    task = tasks.Minimax(Ensemble([[1, 0], [1, 0], [0, 1]]))
    assert_holds(judge(task, effects=projectors([[1, 0], [0, 0], [0, 1]])), 0.5)


# These safeguards are for effects that must lie in given kernels. The `parts` of an answer are its
# effects written in the bases of the kernels.


def test_a_povm_that_errs_is_refused_and_projected_onto_the_kernels():
    verdict = judge(tasks.Unambiguous(PAIR), effects=NEVER_ABSTAINING, sigma=UNAMBIGUOUS_SIGMA)
    assert failing(verdict) == {"no_error"}
    assert_holds(verdict, 0.4)


def test_a_negative_probability_of_error_does_not_cancel_a_positive_one():
    effects = np.array([0.1 * IDENTITY, -0.1 * IDENTITY, IDENTITY])
    assert "no_error" in failing(judge(tasks.Unambiguous(PAIR), effects=effects))


def test_a_negative_part_is_refused_and_leaves_no_room_for_another_part():
    # At these priors the optimum never names the second state, and scores 0.9 (1 - 0.6^2). The
    # forgery gives that guess a negative probability, and would score 1 - 2 sqrt(0.09) 0.6 = 0.64.
    task = tasks.Unambiguous(Ensemble(PAIR_KETS, [0.9, 0.1]))
    verdict = judge(task, parts={0: np.array([[1.25]]), 1: np.array([[-1.25]])})
    assert "effects_positive" in failing(verdict)
    assert_holds(verdict, 0.576)


@pytest.mark.parametrize(
    ("part", "check"), [(1, "effects_complete"), (0.625 + 0.1j, "effects_hermitian")]
)
def test_parts_that_make_no_povm_are_refused(part, check):
    # Both parts of the optimal POVM are 0.625.
    parts = {y: np.array([[part]]) for y in range(2)}
    verdict = judge(tasks.Unambiguous(PAIR), parts=parts, sigma=UNAMBIGUOUS_SIGMA)
    assert failing(verdict) == {check}
    assert_holds(verdict, 0.4)


def test_sigma_must_also_lie_above_the_zero_reward_for_abstaining():
    # This sigma has trace 0, and it lies above the reward for each guess on that guess's kernel.
    sigma = np.diag([-0.6, 0.6])
    verdict = judge(tasks.Unambiguous(PAIR), effects=ALWAYS_ABSTAINING, sigma=sigma)
    assert "sigma_feasible" in failing(verdict)
    assert_holds(verdict, 0.4)


@pytest.mark.parametrize("angle", [-1e-3, 1e-3])
def test_the_interval_allows_for_kernels_that_are_turned_by_their_tilt(angle):
    # The true kernel for the first guess is at the angle arctan(2). The answer is optimal for the
    # turned kernels, whose value differs from 0.4 by about the angle.
    cos, sin = rotation(np.arctan(2) + angle)[:, 0]
    kernels = {0: np.array([[cos], [sin]]), 1: np.array([[cos], [-sin]])}
    value = (PAIR_KETS[0] @ [cos, sin]) ** 2 / (2 * sin**2)
    program = program_of(tasks.Unambiguous(PAIR), kernels=kernels, tilt=abs(angle))
    answer = {"parts": {0: np.eye(1), 1: np.eye(1)}, "sigma": np.diag([0, value])}
    verdict = judge(program, **answer)
    assert_holds(verdict, 0.4)
    assert "gap" not in failing(verdict)
    assert "gap" in failing(judge(program, excuse_tilt=False, **answer))


def test_the_tilt_counts_where_the_value_is_small():
    # For kets at the angle 0.1, turning the kernels by t moves the value by 20 t times itself.
    kets = np.array([rotation(0.05)[0], rotation(-0.05)[0]])
    cos, sin = rotation(np.pi / 2 + 0.05 - 1e-4)[0]
    kernels = {0: np.array([[cos], [-sin]]), 1: np.array([[cos], [sin]])}
    value = (kets[0] @ kernels[0][:, 0]) ** 2 / (2 * sin**2)
    program = program_of(tasks.Unambiguous(Ensemble(kets)), kernels=kernels, tilt=1e-4)
    verdict = judge(program, parts={0: np.eye(1), 1: np.eye(1)}, sigma=np.diag([0, value]))
    assert "sigma_feasible" not in failing(verdict)
    assert_holds(verdict, 1 - np.cos(0.1))


@pytest.mark.parametrize("factor", [0.5, 2])
def test_earnings_that_the_states_do_not_give_widen_the_interval(factor):
    program = program_of(tasks.Unambiguous(PAIR))
    earnings = {y: factor * earning for y, earning in program.restriction.earnings.items()}
    program = replace(program, restriction=replace(program.restriction, earnings=earnings))
    parts = {y: np.array([[0.625]]) for y in range(2)}
    verdict = judge(program, parts=parts, sigma=factor * UNAMBIGUOUS_SIGMA)
    assert failing(verdict) == {"gap"}
    assert_holds(verdict, 0.4)


def test_the_tilt_counts_once_for_each_kernel():
    # Four orthogonal states have the value 1. Turning each kernel by t towards the others lowers
    # the value by 2 sqrt(3) t.
    turned = np.cos(1e-3) * np.eye(4) + np.sin(1e-3) * (1 - np.eye(4)) / 3**0.5
    kernels = {y: turned[:, [y]] for y in range(4)}
    program = program_of(tasks.Unambiguous(Ensemble(np.eye(4))), kernels=kernels, tilt=1e-3)
    assert_holds(judge(program, sigma=np.full((4, 4), 0.25) / turned[0].sum() ** 2), 1)


@pytest.mark.parametrize(
    ("confidence", "kernels"), [(0.5, {}), (0.8, None)], ids=["beaten", "not reached"]
)
def test_a_wrong_greatest_confidence_is_refused(confidence, kernels):
    # The greatest confidence for the trine is 2/3. Row y of the weights states that guess y has
    # the forged confidence, and the last row is for abstaining.
    weights = np.vstack([confidence - np.eye(3), np.zeros(3)]) / 3
    program = program_of(tasks.MaxConfidence(TRINE), forbidden=weights, kernels=kernels)
    verdict = judge(program, effects=np.array([ZERO, ZERO, ZERO, IDENTITY]), sigma=ZERO)
    assert "confidence_optimal" in failing(verdict)


# These safeguards are for positive partial transposes.


def test_an_entangled_measurement_is_refused_and_mixed_with_random_guessing():
    verdict = judge(tasks.PPT(BELL, (2, 2)), effects=BELL_POVM)
    assert "ppt" in failing(verdict)
    assert_holds(verdict, 0.5)


def test_an_entangled_measurement_cannot_hide_above_the_diagonal():
    verdict = judge(tasks.PPT(BELL, (2, 2)), effects=upper_triangular(BELL_POVM))
    assert "ppt" in failing(verdict)
    assert_holds(verdict, 0.5)


def test_effects_must_be_positive_as_well_as_their_partial_transposes():
    # No eigenvalue of these states exceeds 1/3, and the states are themselves an optimal PPT
    # measurement. The forged effects have positive partial transposes, and would score 1/2.
    task = tasks.PPT(Ensemble((np.eye(4) - BELL_POVM) / 3), (2, 2))
    assert_holds(judge(task, effects=np.eye(4) / 2 - BELL_POVM), 1 / 3)


def test_negative_multipliers_of_the_transposes_are_clipped():
    # With the multipliers -I, a sigma of zero would be feasible.
    negative = np.array([-np.eye(4)] * 4)
    verdict = judge(tasks.PPT(BELL, (2, 2)), sigma=np.zeros((4, 4)), multipliers=[negative])
    assert "sigma_feasible" in failing(verdict)
    assert_holds(verdict, 0.5)


def test_extensions_of_other_effects_are_refused():
    task, _ = SOLVED["ppt-level-2"]
    verdict = judge(task, **genuine_answer(task) | {"effects": np.array([np.eye(4) / 4] * 4)})
    assert failing(verdict) == {"extendible"}


@pytest.mark.parametrize("is_hermitian", [True, False])
def test_extensions_that_are_not_positive_are_refused(is_hermitian):
    # The added operator joins |00> to |11> on the two copies of the second party. It vanishes when
    # one copy is traced out, so the extensions still have the right effects as their marginals.
    # The form that is not Hermitian stays above the diagonal under each partial transpose.
    task, truth = SOLVED["ppt-level-2"]
    answer = genuine_answer(task)
    added = np.kron(np.eye(2, k=1), np.eye(3, k=2))
    added = added + added.T if is_hermitian else 2 * added
    verdict = judge(task, **answer | {"extensions": answer["extensions"] + added})
    assert "extendible" in failing(verdict)
    assert_holds(verdict, truth)


def test_extensions_must_stay_positive_when_both_copies_are_transposed():
    # This extension is positive, and stays so when one copy is transposed. Transposing both moves
    # the entry -2.5 between the two diagonal entries 1.
    extension = np.diag([1.0, 6, 9, 9, 6, 1])
    extension[2, 3] = extension[3, 2] = -2.5
    effects, extensions = np.array([np.diag([4, 12, 12, 4])] * 4), np.array([extension] * 4)
    verdict = judge(SOLVED["ppt-level-2"][0], effects=effects / 32, extensions=extensions / 32)
    assert "extendible" in failing(verdict)


# Random forgeries try what the aimed ones above did not think of.


def perturbed(array, how, size, rng):
    array = np.asarray(array)
    if how == "scale":
        return array * (1 + size)
    if how == "shift":
        return array + size * (np.eye(array.shape[-1]) if array.ndim > 1 else 1)
    noise = rng.normal(size=array.shape)
    if array.ndim > 1:  # The multipliers that are numbers or priors stay real.
        noise = noise + 1j * rng.normal(size=array.shape)
    return array + size * noise


PERTURBATIONS = st.tuples(
    st.sampled_from(["scale", "shift", "noise"]),
    st.sampled_from([0, *(sign * size for size in (1e-9, 1e-4, 0.1, 1, 30) for sign in (1, -1))]),
)


@pytest.mark.parametrize("name", SOLVED)
@settings(max_examples=40)
@given(PERTURBATIONS, PERTURBATIONS, PERTURBATIONS, st.integers(0, 2**32))
def test_the_interval_holds_the_truth_however_a_genuine_answer_is_perturbed(
    name, of_povm, of_sigma, of_multipliers, seed
):
    task, truth = SOLVED[name]
    answer, rng = dict(genuine_answer(task)), np.random.default_rng(seed)
    for field in ("effects", "extensions"):
        if answer[field] is not None:
            answer[field] = perturbed(answer[field], *of_povm, rng)
    if answer["parts"] is not None:
        answer["parts"] = {y: perturbed(part, *of_povm, rng) for y, part in answer["parts"].items()}
    answer["sigma"] = perturbed(answer["sigma"], *of_sigma, rng)
    answer["multipliers"] = [perturbed(m, *of_multipliers, rng) for m in answer["multipliers"]]
    verdict = judge(task, **answer)
    assert_holds(verdict, truth)
    if verdict.ok:
        assert verdict.score == pytest.approx(truth, abs=1e-5)


@pytest.mark.parametrize("size", [1e20, -1e20])
def test_huge_effects_do_not_raise_the_lower_bound_for_ppt(size):
    effects = np.array([size, 1, 1, 1])[:, None, None] * np.eye(4)
    assert_holds(judge(tasks.PPT(BELL, (2, 2)), effects=effects), 0.5)


@pytest.mark.parametrize("size", [1e-40, 1e-20, 1e-12])
def test_a_budget_that_is_exceeded_within_rounding_does_not_raise_the_lower_bound(size):
    """The effect is turned off its kernel so little that its false alarms drown in rounding."""
    truth = (0.6 * size**0.5 + 0.8 * (1 - size) ** 0.5) ** 2
    for angle in ANGLES:
        kets = np.array([[1, 0], [0.6, 0.8]]) @ rotation(angle).T
        task = tasks.NeymanPearson(Ensemble(kets), size)
        for turn in (3e-9, 1.00003 * size**0.5):
            (effect,) = projectors([rotation(angle) @ [np.sin(turn), np.cos(turn)]])
            effects = np.array([IDENTITY - effect, effect])
            assert_holds(judge(task, effects=effects, sigma=IDENTITY, multipliers=[0]), truth)


@pytest.mark.parametrize("weight", [Fraction(1, 10**5), Fraction(1, 10**11)])
@pytest.mark.parametrize("sides", [(3, 4, 5), (5, 12, 13), (8, 15, 17), (20, 21, 29), (9, 40, 41)])
def test_a_multiplier_of_zero_does_not_hide_the_gain_from_exceeding_a_budget(weight, sides):
    # The first state is the second with probability `weight`, and orthogonal to it otherwise. So
    # the power is min(1, size / weight). Detecting the second state always exceeds this size by
    # 1e-17, which doubles cannot show, and the multiplier 0 gives a gap of zero.
    ket = np.array([Fraction(side, sides[2]) for side in sides[:2]])
    second = np.outer(ket, ket)
    orthogonal = np.eye(2, dtype=int) - second
    states = np.array([(1 - weight) * orthogonal + weight * second, second])
    size = weight - Fraction(1, 10**17)
    task = tasks.NeymanPearson(Ensemble(states.astype(str).tolist()), str(size))
    effects = np.array([orthogonal, second], dtype=float)
    assert_holds(judge(task, effects=effects, sigma=effects[1], multipliers=[0]), size / weight)


@pytest.mark.parametrize("size", [1e-6, 1e-9])
def test_a_small_budget_still_leaves_a_narrow_interval(size):
    # Mixing with the spare outcome alone would lose about 1e-14 / size.
    truth = (0.6 * size**0.5 + 0.8 * (1 - size) ** 0.5) ** 2
    (effect,) = projectors([[size**0.5, (1 - size) ** 0.5]])
    task = tasks.NeymanPearson(Ensemble([[1, 0], [0.6, 0.8]]), size)
    verdict = judge(task, effects=np.array([IDENTITY - effect, effect]))
    assert truth - 1e-9 < verdict.lower <= truth


def test_an_outcome_that_is_wrongly_left_out_keeps_its_constraint():
    task = tasks.Bayes(PAIR, [[0, 1], [1, 0]])
    program = replace(program_of(task), candidates=np.array([0]))
    effects = np.array([IDENTITY, ZERO])
    verdict = judge(program, effects=effects, sigma=-PAIR.states[1] / 2)
    assert not verdict.ok
    assert_holds(verdict, 0.1)


def test_an_outcome_that_is_better_than_every_candidate_keeps_its_constraint():
    program = replace(program_of(tasks.Bayes(PAIR, [[1, 1], [0, 0]])), candidates=np.array([0]))
    assert_holds(judge(program, sigma=-projectors(PAIR_KETS).mean(axis=0)), 0)


def test_each_block_of_copies_is_repaired_and_bounded():
    """Exclusion of two states errs as minimum error does, and that is known for commuting ones."""
    pair = Ensemble([np.diag([0.9, 0.1]), np.diag([0.1, 0.9])]).copies(3)
    task, truth = tasks.Exclusion(pair), 3 * 0.9 * 0.1**2 + 0.1**3
    genuine = genuine_answer(task)
    for block in range(4):
        sigma, effects = genuine["sigma"].copy(), genuine["effects"].copy()
        sigma[block] -= 0.01
        effects[:, block] *= 0.5
        for forged in ({"sigma": sigma}, {"effects": effects}):
            verdict = judge(task, **genuine | forged)
            assert not verdict.ok
            assert_holds(verdict, truth)
