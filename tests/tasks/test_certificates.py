"""A saved result confirms both its bounds, by the manual's duals and with plain NumPy."""

import numpy as np
import pytest

from qsd_sdp import Ensemble, InputError, TaskSolution, ensembles, solve, tasks, verify

KETS = ensembles.random_pure(3, 4, seed=3, priors=[0.5, 0.3, 0.2])
MIXED = ensembles.random_mixed(3, 3, seed=1, priors=[0.2, 0.3, 0.5])
TWO = ensembles.random_mixed(2, 3, rank=2, seed=2)
BELL = Ensemble([[1, 0, 0, 1], [1, 0, 0, -1], [0, 1, 1, 0]], normalize=True)
COSTS = np.array([[0, 1, 2], [3, 0, 1], [1, 1, 0], [0.6, 0.6, 0.6]])
KRAUS = [[np.eye(2)], [np.array([[1, 0], [0, 0.8j]]), np.array([[0, 0.6], [0, 0]])]]
ROUNDING = 1e-12


def is_positive(matrices):
    return np.linalg.eigvalsh(matrices).min() >= -ROUNDING


def kernel(matrix):
    values, vectors = np.linalg.eigh(matrix)
    return vectors[:, values < 1e-10]


def transposed(matrices):
    return matrices.reshape(-1, 2, 2, 2, 2).transpose(0, 1, 4, 3, 2).reshape(-1, 4, 4)


class Saved:
    """The arrays of a result file, with rho_x, their sum, and P[y, x] = Tr[E^y rho_x]."""

    def __init__(self, arrays, ensemble):
        self.arrays, self.povm, self.sigma = arrays, arrays["povm"], arrays["sigma"]
        self.states = ensemble.states
        self.rho = ensemble.priors[:, None, None] * self.states
        self.average = self.rho.sum(axis=0)
        self.joint = np.einsum("yij,xji->yx", self.povm, self.rho).real
        self.given = np.einsum("yij,xji->yx", self.povm, self.states).real
        self.trace = np.trace(self.sigma).real


def costs(table):
    def confirm(saved):
        assert is_positive(np.tensordot(table, saved.rho, 1) - saved.sigma)
        return saved.trace, np.sum(table * saved.joint)

    return confirm


def in_kernels(saved, rewards, forbidden):
    assert is_positive(saved.sigma)
    for effect, reward, operator in zip(saved.povm, rewards, forbidden, strict=False):
        basis = kernel(operator)
        assert abs(np.vdot(effect, operator)) <= ROUNDING
        assert is_positive(basis.conj().T @ (saved.sigma - reward) @ basis)
    return sum(np.vdot(*pair).real for pair in zip(saved.povm, rewards, strict=False)), saved.trace


def unambiguous(saved):
    return in_kernels(saved, saved.rho, saved.average - saved.rho)


def unambiguous_exclusion(saved):
    return in_kernels(saved, [saved.average] * 3, saved.rho)


def max_confidence(saved):
    forbidden = saved.arrays["confidences"][:, None, None] * saved.average - saved.rho
    assert is_positive(forbidden)
    return in_kernels(saved, [saved.average] * 3, forbidden)


def rate(saved):
    multiplier = saved.arrays["dual_multiplier"]
    assert multiplier >= 0 and saved.joint[-1].sum() >= 0.3 - ROUNDING
    assert is_positive(saved.sigma - [*saved.rho, multiplier * saved.average])
    return np.trace(saved.joint), saved.trace - multiplier * 0.3


def margin(saved):
    multiplier = saved.arrays["dual_multiplier"]
    assert multiplier >= 0 and saved.joint[:-1].sum() - np.trace(saved.joint) <= 0.02 + ROUNDING
    assert is_positive(saved.sigma)
    assert is_positive(saved.sigma - saved.rho + multiplier * (saved.average - saved.rho))
    return np.trace(saved.joint), saved.trace + multiplier * 0.02


def size(saved):
    multiplier = saved.arrays["dual_multiplier"]
    assert multiplier >= 0 and saved.given[1, 0] <= 0.05 + ROUNDING
    assert is_positive([saved.sigma, saved.sigma - saved.states[1] + multiplier * saved.states[0]])
    return saved.given[1, 1], saved.trace + multiplier * 0.05


def size_zero(saved):
    saved.povm = saved.povm[::-1]
    return in_kernels(saved, saved.states[1:], saved.states[:1])


def minimax(saved):
    priors = saved.arrays["dual_priors"]
    assert priors.min() >= 0 and abs(priors.sum() - 1) <= ROUNDING
    assert is_positive(saved.sigma - priors[:, None, None] * saved.states)
    return saved.given.diagonal().min(), saved.trace


def ppt(saved):
    (multipliers,) = saved.arrays["dual_Q"]
    assert is_positive(transposed(saved.povm)) and is_positive(multipliers)
    assert is_positive(saved.sigma - saved.rho - transposed(multipliers))
    return np.trace(saved.joint), saved.trace


def ppt_level_2(saved):
    symmetric = np.array([[1, 0, 0], [0, 0.5**0.5, 0], [0, 0.5**0.5, 0], [0, 0, 1]])
    embed = np.kron(np.eye(2), symmetric)
    first, second, extensions = (
        saved.arrays[f"dual_{name}"] for name in ("Q1", "Q2", "extensions")
    )

    def last_transposed(matrices, last):
        count, dim, _ = matrices.shape
        split = matrices.reshape(count, dim // last, last, dim // last, last)
        return split.transpose(0, 1, 4, 3, 2).reshape(count, dim, dim)

    whole = embed @ extensions @ embed.T
    assert np.allclose(
        np.einsum("yiaja->yij", whole.reshape(3, 4, 2, 4, 2)), saved.povm, atol=1e-12
    )
    for stack in (whole, last_transposed(whole, 2), last_transposed(extensions, 3), first, second):
        assert is_positive(stack)
    slack = np.kron(saved.sigma - saved.rho, np.eye(2)) - last_transposed(first, 2)
    assert is_positive(embed.T @ slack @ embed - last_transposed(second, 3))
    return np.trace(saved.joint), saved.trace


def channels(saved):
    def outputs(ket):
        """Each channel's output, times its prior, for a ket on reference (x) input."""
        images = [[np.kron(np.eye(2), each) @ ket for each in channel] for channel in KRAUS]
        return np.array([sum(np.outer(v, v.conj()) for v in kets) / 2 for kets in images])

    probe = saved.arrays["probe"]
    assert abs(np.linalg.norm(probe) - 1) <= ROUNDING
    assert is_positive(saved.sigma - outputs(np.eye(2).ravel()))
    marginal = np.einsum("iaja->ij", saved.sigma.reshape(2, 2, 2, 2))
    return np.vdot(saved.povm, outputs(probe)).real, np.linalg.eigvalsh(marginal)[-1]


CASES = {
    "bayes": (tasks.Bayes(MIXED, COSTS), costs(COSTS)),
    "exclusion": (tasks.Exclusion(MIXED), costs(np.eye(3))),
    "unambiguous": (tasks.Unambiguous(KETS), unambiguous),
    "unambiguous-exclusion": (tasks.UnambiguousExclusion(KETS), unambiguous_exclusion),
    "max-confidence": (tasks.MaxConfidence(MIXED), max_confidence),
    "inconclusive-rate": (tasks.InconclusiveRate(MIXED, 0.3), rate),
    "error-margin": (tasks.ErrorMargin(KETS, 0.02), margin),
    "margin 0": (tasks.ErrorMargin(KETS, 0), unambiguous),
    "neyman-pearson": (tasks.NeymanPearson(TWO, 0.05), size),
    "size 0": (tasks.NeymanPearson(TWO, 0), size_zero),
    "minimax": (tasks.Minimax(MIXED), minimax),
    "ppt": (tasks.PPT(BELL, (2, 2)), ppt),
    "ppt level 2": (tasks.PPT(BELL, (2, 2), level=2), ppt_level_2),
    "channels": (tasks.Channels(KRAUS), channels),
}


def test_every_task_is_among_the_cases():
    assert tasks.TASKS.keys() <= CASES.keys()


@pytest.mark.parametrize("name", CASES)
def test_numpy_confirms_both_bounds_from_the_file(name, tmp_path):
    task, confirm = CASES[name]
    solve(task).save(tmp_path / "result.npz")
    with np.load(tmp_path / "result.npz") as file:
        saved = Saved(dict(file), task.ensemble)
    assert is_positive(saved.povm)
    assert np.abs(saved.povm.sum(axis=0) - np.eye(len(saved.sigma))).max() <= ROUNDING
    lower, upper = confirm(saved)
    # No value here can exceed 1, which `solve` knows without sigma.
    assert (lower, min(upper, 1)) == pytest.approx(
        (float(saved.arrays["lower"]), float(saved.arrays["upper"])), abs=1e-11
    )


@pytest.mark.parametrize("suffix", ["json", "npz", "mat"])
@pytest.mark.parametrize("name", ["error-margin", "minimax", "ppt", "ppt level 2", "bayes"])
def test_verify_confirms_a_saved_result_without_solving(name, suffix, tmp_path, monkeypatch):
    task, _ = CASES[name]
    solve(task).save(tmp_path / f"result.{suffix}")
    found = TaskSolution.load(tmp_path / f"result.{suffix}")
    monkeypatch.setattr("qsd_sdp.backends.choose", None)
    verdict = verify(task, found.povm, found.sigma, dual=found.dual, tol=1e-6)
    assert verdict.ok
    assert (verdict.lower, verdict.upper) == pytest.approx((found.lower, found.upper), abs=1e-11)


def test_wrong_dual_variables_are_not_replaced_by_ours():
    task, _ = CASES["ppt"]
    found = solve(task)
    verdict = verify(task, found.povm, found.sigma, dual={"Q": 0 * found.dual["Q"]})
    assert not verdict["sigma_feasible"].ok
    assert verdict.lower <= 2 / 3 <= verdict.upper


@pytest.mark.parametrize(
    ("task", "dual", "message"),
    [
        (KETS, {"multiplier": 1}, "no dual variable but sigma"),
        (tasks.Exclusion(KETS), {"multiplier": 1}, r"has the dual variables \[\]"),
        (tasks.Minimax(KETS), {"Q": 1}, r"\['priors'\], but dual has \['Q'\]"),
        (tasks.Minimax(KETS), {"priors": [1, 0]}, r"priors has shape \(2,\)"),
        (tasks.ErrorMargin(KETS, 0.1), {"multiplier": 1j}, "must be real"),
        (tasks.ErrorMargin(KETS, 0.1), [1.0], "must map names to values"),
    ],
)
def test_bad_dual_variables(task, dual, message):
    with pytest.raises(InputError, match=message):
        verify(task, sigma=np.eye(4), dual=dual)


def test_dual_variables_need_their_sigma():
    task, _ = CASES["minimax"]
    found = solve(task)
    with pytest.raises(InputError, match="give that too"):
        verify(task, found.povm, dual=found.dual)


@pytest.mark.parametrize(
    ("task", "dual"),
    [
        (tasks.ErrorMargin(TWO, 0.5), {"multiplier": -7}),
        (tasks.Minimax(Ensemble([[1, 0], [0.6, 0.8]])), {"priors": [-1, -3]}),
    ],
)
def test_dual_variables_outside_their_cone_are_refused(task, dual):
    found = solve(task)
    verdict = verify(task, found.povm, found.sigma, dual=dual)
    assert [check.name for check in verdict.checks if not check.ok] == ["multipliers_feasible"]


@pytest.mark.parametrize(
    "ask", [tasks.Unambiguous, tasks.Minimax, lambda states: tasks.ErrorMargin(states, 0.05)]
)
def test_sigma_must_be_feasible_outside_the_span_too(ask):
    task = ask(Ensemble([[1, 0, 0], [0.6, 0.8, 0]]))
    found = solve(task)
    coupling = np.array([[0, 0, 0.1], [0, 0, 0.1], [0.1, 0.1, 0]])
    for change, feasible in [(np.diag([0, 0, -5]), False), (coupling, False), (np.eye(3), True)]:
        verdict = verify(task, sigma=found.sigma + change, dual=found.dual)
        assert verdict["sigma_feasible"].ok == feasible
        assert verdict.upper >= found.lower
