"""The table of built-in contestants. Our back ends come from the package's table of back ends."""

import importlib
import importlib.metadata
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any

from qsd_sdp.backends import BACKENDS
from qsd_sdp.bench.contestants import ours, peers
from qsd_sdp.bench.contestants.attempts import Attempt, Missing

# The kinds of instance that form the contest: minimum error, for qubits and in higher dimensions.
CONTEST = ("qubit", "general")


@dataclass(frozen=True)
class Contestant:
    """A solver in a benchmark. It is pickled for its child process, so it can hold no lambda."""

    name: str
    #: The values of `Instance.task` that the contestant takes.
    tasks: tuple[str, ...]
    run: Callable[[Any], Attempt]
    #: Returns the version that will run, or raises `Missing`.
    version: Callable[[], str]
    ours: bool = False
    #: Whether the user added the contestant, with --add or --sdpa.
    user_supplied: bool = False


def _installed(distribution: str) -> str:
    try:
        return importlib.metadata.version(distribution)
    except importlib.metadata.PackageNotFoundError:
        raise Missing(f'{distribution} is not installed; it comes with the extra "peers"') from None


def _own(name: str, tasks: tuple[str, ...], run: Callable[[Any], Attempt]) -> Contestant:
    return Contestant(name, tasks, run, partial(_installed, "qsd-sdp"), ours=True)


def _built_in() -> Iterator[Contestant]:
    yield _own("auto", CONTEST, partial(ours.back_end, name="auto", solver=None))
    for name, backend in BACKENDS.items():
        for solver in backend.solvers:
            tasks = ("qubit",) if backend.qubits_only else CONTEST
            yield _own(
                f"{name}/{solver}" if solver else name,
                tasks,
                partial(ours.back_end, name=name, solver=solver),
            )
    for name, distribution, run in (
        ("toqito", "toqito", partial(peers.toqito, tuned=False)),
        ("toqito-tuned", "toqito", partial(peers.toqito, tuned=True)),
        ("qics", "qics", peers.qics),
        ("script/SCS", "cvxpy", partial(peers.cvxpy_script, solver="SCS")),
        ("script/CLARABEL", "cvxpy", partial(peers.cvxpy_script, solver="CLARABEL")),
        ("primal/SCS", "cvxpy", partial(peers.primal_script, solver="SCS")),
        ("primal/CLARABEL", "cvxpy", partial(peers.primal_script, solver="CLARABEL")),
    ):
        yield Contestant(name, CONTEST, run, partial(_installed, distribution))
    yield _own("task", ("question",), ours.question)
    for form in ("primal", "dual"):
        ask = partial(peers.toqito_question, form=form)
        yield Contestant(f"toqito-{form}", ("question",), ask, partial(_installed, "toqito"))
    yield _own("enclosing_ball", ("ball", "batch"), ours.ball)
    yield _own("verified-solve", ("ball",), ours.verified_solve)
    yield _own("load-and-solve", ("csv",), ours.load_and_solve)
    yield Contestant("loadtxt", ("csv",), peers.loadtxt, partial(_installed, "numpy"))
    yield _own("miniball-against-analytic", ("agreement",), ours.agreement)


CONTESTANTS = {contestant.name: contestant for contestant in _built_in()}
