"""Solves, proofs and explanations in threads."""

# ruff: noqa: SLF001  These tests look at who holds the lock.

import ast
import functools
import re
import subprocess
import sys
import warnings
from concurrent.futures import ThreadPoolExecutor

import pytest

from qsd_sdp import SolveError, ensembles, explain, prove, solve
from qsd_sdp.core import lock
from qsd_sdp.core.clock import Clock
from qsd_sdp.solving import pure_errors
from tests.cases import ROOT

# Each job needs both the parser and FLINT's precision. Its argument makes its expressions new,
# so that no cache answers for the parser.
JOBS = [
    lambda k: str(prove(ensembles.mirror_symmetric(f"{k}/20", "pi/6"), digits=10 * k).exact),
    lambda k: str(prove(ensembles.double_trine()).judge(f"sqrt(2)/3 + {k}/{2 * k}")),
    lambda k: solve(ensembles.phase_shift_keying(4, 20 + k), error_tol=1e-12).p_error,
    lambda k: str(explain(ensembles.mirror_symmetric(f"{k}/10", "pi/4"))),
]


def mixed_jobs(threads):
    with ThreadPoolExecutor(threads) as pool:
        futures = [pool.submit(job, k) for k in (1, 2, 3) for job in JOBS]
        return [future.result() for future in futures]


@pytest.mark.slow
def test_all_users_of_the_lock_together():
    """In a process of its own, because deadlocked threads would keep pytest from ending."""
    script = (
        "import sys\n"
        "from tests.solving.test_threads import mixed_jobs\n"
        "sys.setswitchinterval(1e-4)\n"
        "together = mixed_jobs(6)\n"
        "assert together == mixed_jobs(1)\n"
        "print(*together[1::4])"
    )
    done = subprocess.run(
        [sys.executable, "-c", script],
        cwd=ROOT,
        capture_output=True,
        encoding="utf-8",
        timeout=600,
        check=False,
    )
    assert done.stdout.split() == ["proved"] * 3, done.stderr


def test_the_package_has_one_lock():
    makes_a_lock = re.compile(r"\b(R?Lock|Semaphore|BoundedSemaphore)\(|threading\.Condition")
    sources = (ROOT / "qsd_sdp").rglob("*.py")
    found = [path.name for path in sources if makes_a_lock.search(path.read_text(encoding="utf-8"))]
    assert found == ["lock.py"]


def test_no_hidden_lock_is_taken_in_both_orders(monkeypatch):
    """In Python 3.11, a `cached_property` holds a lock of its own while it computes."""
    computing, before_ours, after_ours = [], set(), set()
    get, ours = functools.cached_property.__get__, lock._LOCK

    def recording_get(attribute, *arguments):
        if ours._is_owned():
            after_ours.add(attribute.func)
        computing.append(attribute.func)
        try:
            return get(attribute, *arguments)
        finally:
            computing.pop()

    class RecordingLock:
        release = ours.release

        def acquire(self, timeout):
            before_ours.update(computing)
            return ours.acquire(timeout=timeout)

    monkeypatch.setattr(functools.cached_property, "__get__", recording_get)
    monkeypatch.setattr(lock, "_LOCK", RecordingLock())
    for job in JOBS:
        job(4)
    assert not before_ours & after_ours


def test_text_is_parsed_only_under_the_lock(monkeypatch):
    parse, held = ast.parse, []

    def recording_parse(*arguments, **options):
        if sys._getframe(1).f_globals["__name__"].startswith("qsd_sdp"):
            held.append(lock._LOCK._is_owned())
        return parse(*arguments, **options)

    monkeypatch.setattr(ast, "parse", recording_parse)
    for job in JOBS:
        job(5)
    assert set(held) == {True}


def test_waiting_for_the_lock_counts_towards_the_time_limit(monkeypatch):
    ensemble = ensembles.phase_shift_keying(4, 20)
    solve(ensemble, error_tol=1e-6)  # This evaluates whatever the ensemble keeps.
    seconds, refine = [0], pure_errors.refined_bounds

    def refine_late(*arguments):
        seconds[0] = 5
        return refine(*arguments)

    monkeypatch.setattr(Clock, "elapsed", lambda _: seconds[0])
    monkeypatch.setattr(pure_errors, "refined_bounds", refine_late)
    with ThreadPoolExecutor(1) as pool, lock.exclusively():
        waiting = pool.submit(solve, ensemble, error_tol=1e-6, time_limit=2)
        with pytest.raises(SolveError, match="time ran out"):
            waiting.result(timeout=300)


@pytest.mark.slow
def test_proofs_of_different_precision_in_threads():
    def job(digits):
        return prove(ensembles.mirror_symmetric("3/10", "pi/7"), digits=digits).document

    wanted = [5, 150, 10, 100, 3, 120] * 2
    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(job, wanted)) == [job(digits) for digits in wanted[:6]] * 2


@pytest.mark.slow
def test_exact_values_in_threads_do_not_deadlock():
    """In a process of its own, because deadlocked threads would keep pytest from ending."""
    script = (
        "from concurrent.futures import ThreadPoolExecutor\n"
        "from qsd_sdp import ensembles, prove\n"
        "proofs = ThreadPoolExecutor(2).map(prove, [ensembles.double_trine() for _ in range(8)])\n"
        "for proof in proofs: print(proof.exact)"
    )
    done = subprocess.run(
        [sys.executable, "-c", script],
        capture_output=True,
        encoding="utf-8",
        timeout=300,
        check=True,
    )
    assert done.stdout.splitlines() == ["sqrt(2)/3 + 1/2"] * 8


def test_solves_in_threads_leave_the_warning_filters_alone():
    solve(ensembles.trine(), "sdp")  # Importing cvxpy may add filters of its own.
    before = list(warnings.filters)
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(lambda m: solve(ensembles.random_mixed(m % 5 + 2, 3), "sdp"), range(40)))
    assert warnings.filters == before
