"""Who takes part. Our back ends come from the package's table of back ends."""

import importlib
import importlib.metadata
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any

from qsd_sdp import Ensemble, __version__
from qsd_sdp.backends import BACKENDS
from qsd_sdp.bench import ours, peers
from qsd_sdp.bench.attempts import Attempt, Missing

CONTEST = ("qubit", "general")


@dataclass(frozen=True)
class Contestant:
    name: str
    tasks: tuple[str, ...]
    run: Callable[[Any], Attempt]
    #: Returns the version that will run, or raises `Missing`.
    version: Callable[[], str]
    ours: bool = False


def _installed(distribution: str) -> str:
    try:
        return importlib.metadata.version(distribution)
    except importlib.metadata.PackageNotFoundError:
        raise Missing(f'{distribution} is not installed; run: pip install ".[peers]"') from None


def _own(name: str, tasks: tuple[str, ...], run: Callable[[Any], Attempt]) -> Contestant:
    return Contestant(name, tasks, run, lambda: __version__, ours=True)


def _built_in() -> Iterator[Contestant]:
    yield _own("auto", CONTEST, partial(ours.back_end, name="auto", solver=None))
    for name, backend in BACKENDS.items():
        for solver in backend.limits:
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
    yield Contestant("cgal", ("ball",), peers.cgal, lambda: peers.cgal_library().version().decode())
    yield _own("load-and-solve", ("csv",), ours.load_and_solve)
    yield Contestant("loadtxt", ("csv",), peers.loadtxt, partial(_installed, "numpy"))
    yield _own("miniball-against-analytic", ("agreement",), ours.agreement)


CONTESTANTS = {contestant.name: contestant for contestant in _built_in()}


def find(name: str) -> Contestant:
    """A built-in contestant, or a user's ``module:function``.

    That is imported only in the child process.
    """
    if name in CONTESTANTS:
        return CONTESTANTS[name]
    module, _, function = name.partition(":")

    def version() -> str:
        try:
            loaded = importlib.import_module(module)
            getattr(loaded, function)
        except (ImportError, AttributeError) as error:
            raise Missing(str(error)) from None
        return str(getattr(loaded, "__version__", "unknown"))

    def run(ensemble: Ensemble) -> Attempt:
        attempt, solver = Attempt(), getattr(importlib.import_module(module), function)
        with attempt.timed("solve"):
            attempt.povm, attempt.sigma = solver(ensemble)
        return attempt

    return Contestant(name, CONTEST, run, version)
