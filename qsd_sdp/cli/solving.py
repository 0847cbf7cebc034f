"""The commands solve, check, verify and export."""

from collections import Counter
from typing import Annotated, Any

import typer

from qsd_sdp.analysis.roles import Role, classify_within
from qsd_sdp.backends import BACKENDS
from qsd_sdp.cli.arguments import (
    AsJson,
    Backend,
    ErrorTol,
    Reading,
    Source,
    Sources,
    TimeLimit,
    Tol,
    is_file,
    prepare_output,
)
from qsd_sdp.cli.task_option import Question, TaskName
from qsd_sdp.cli.terminal import conclude, finish_with_progress, note, solver_chatter
from qsd_sdp.core.display import SHOWN, Block, Table
from qsd_sdp.core.tolerances import ACCEPT
from qsd_sdp.ensemble import Ensemble
from qsd_sdp.ensembles import FAMILIES
from qsd_sdp.errors import InputError, notices_silenced, notify
from qsd_sdp.files.operators import read_povm, read_sigma
from qsd_sdp.files.results import SUFFIXES
from qsd_sdp.solving import verifying
from qsd_sdp.solving.crosscheck import cross_check
from qsd_sdp.solving.problems import pose
from qsd_sdp.solving.results.records import saved_dual, verification_fields
from qsd_sdp.solving.sdpa import write_sdpa
from qsd_sdp.solving.solve import prepare

# Above qubits roles take further solves, so unasked they come only up to this m n^2.
_CHEAP_ROLES = 2048


def solve(
    sources: Sources,
    reading: Reading,
    task: TaskName = None,
    backend: Backend = "auto",
    solver: Annotated[
        str | None, typer.Option(metavar="NAME", help="For sdp and socp: CLARABEL or SCS.")
    ] = None,
    tol: Tol = None,
    error_tol: ErrorTol = None,
    time_limit: TimeLimit = None,
    roles: Annotated[
        bool | None,
        typer.Option(help="Classify the states. The default is yes for qubits and small problems."),
    ] = None,
    output: Annotated[
        str | None,
        typer.Option(
            "--output", "-o", metavar="FILE", help="Save the result as .json, .npz or .mat."
        ),
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Find the optimal measurement, and verify it."""
    prepare_output(output, sources, *SUFFIXES)
    problem = Question.read(task).load(reading, *sources)
    ensemble = problem.ensemble
    if roles and not problem.has_roles:
        raise InputError("--roles is for minimum error only")
    plan = prepare(
        problem, backend, solver=solver, tol=tol, time_limit=time_limit, error_tol=error_tol
    )
    result = finish_with_progress(plan)
    if roles is None:
        are_cheap = ensemble.dim == 2 or len(ensemble) * ensemble.dim**2 <= _CHEAP_ROLES
        roles = problem.has_roles and are_cheap
    classified = classify_within(ensemble, plan.request.clock) if roles else None
    if time_limit is not None and classified and Role.UNDECIDED in classified:
        note("notice: some roles are undecided, and a longer --time-limit may settle them")
    more_fields = {"roles": classified} if problem.has_roles else {}
    if output:
        result.save_with(output, more_fields)
        note(f"wrote {output}")
    conclude(
        True,
        as_json,
        lambda: result.fields() | more_fields,
        lambda: result.to_blocks() + (_role_blocks(ensemble, classified) if classified else []),
    )


def _role_blocks(ensemble: Ensemble, roles: list[Role]) -> list[Block]:
    if len(roles) > SHOWN:
        counts = Counter(roles)
        return [
            Table(
                ("role", "states"), [(role, f"{counts[role]:,}") for role in Role if counts[role]]
            )
        ]
    rows = [
        (label, f"{p:.6g}", role)
        for label, p, role in zip(ensemble.labels, ensemble.priors, roles, strict=True)
    ]
    return [Table(("state", "prior", "role"), rows)]


def check(
    sources: Sources,
    reading: Reading,
    task: TaskName = None,
    backends: Annotated[
        list[str] | None,
        typer.Option(
            "--backend",
            "-b",
            metavar="NAME",
            help=f"Only these (repeat it): {', '.join(BACKENDS)}, or sdp/SCS.",
        ),
    ] = None,
    time_limit: TimeLimit = None,
    as_json: AsJson = False,
) -> None:
    """Solve with every back end, and compare the answers."""
    problem = Question.read(task).load(reading, *sources)
    with solver_chatter():
        result = cross_check(problem, backends or None, time_limit=time_limit)

    def fields() -> dict[str, Any]:
        return {
            "ok": result.ok,
            "status": result.status,
            "solutions": {name: found.fields() for name, found in result.solutions.items()},
            "less_accurate": {name: ends._asdict() for name, ends in result.less_accurate.items()},
            "skipped": result.skipped,
            "failed": result.failed,
            "comparisons": [pair._asdict() for pair in result.comparisons],
        }

    conclude(result.ok, as_json, fields, result.to_blocks)


def verify(
    source: Source,
    reading: Reading,
    task: TaskName = None,
    povm: Annotated[
        str | None,
        typer.Option(metavar="FILE", help="Your effects: JSON, a proof, .npy, .npz or .mat."),
    ] = None,
    sigma: Annotated[
        str | None, typer.Option(metavar="FILE", help="Your Lagrange operator, likewise.")
    ] = None,
    tol: Annotated[
        float | None,
        typer.Option(
            help="The limit on each residual: 1e-7, or what a POVM's typed rounding explains."
        ),
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Judge your own POVM or sigma, and say what it loses."""
    if povm is None and sigma is None:
        raise InputError("there is nothing to verify; give --povm FILE, --sigma FILE, or both")
    problem = Question.read(task).load(reading, source)
    basis = pose(problem).basis
    effects, rounding = None, 0.0
    states = problem.states
    with notices_silenced() as changes:  # Whatever reading changes is also told in the verdict.
        if povm is not None:
            effects, rounding = read_povm(povm, states, problem.outcomes, basis)
        operator = None if sigma is None else read_sigma(sigma, states, basis)
    for change in sorted(changes):
        notify(change)
    # The other dual variables of a result belong to its own sigma and its own POVM.
    dual = saved_dual(sigma, problem.dual_names()) if sigma and povm in (None, sigma) else None
    if tol is None:
        tol = max(ACCEPT, rounding)
    with solver_chatter():
        verdict = verifying.verify(problem, effects, operator, tol=tol, dual=dual, compare=True)
    verdict = verifying.with_remarks(verdict, sorted(changes))
    fields = verification_fields(verdict) | {
        "p_guess": verdict.optimum,
        "loss": verdict.loss,
        "worst_state": verdict.worst_state,
        "remarks": verdict.remarks,
    }
    conclude(verdict.ok, as_json, lambda: fields, verdict.to_blocks)


def export(
    source: Source,
    reading: Reading,
    output: Annotated[
        str, typer.Option("--output", "-o", metavar="FILE.dat-s", help="Where to write it.")
    ],
    as_json: AsJson = False,
) -> None:
    """Write the SDP in SDPA sparse format, for any solver.

    It takes a benchmark instance's name too.
    """
    prepare_output(output, [source], ".dat-s")
    from qsd_sdp.bench.instances import INSTANCES, ensemble_of

    if source in INSTANCES and source not in FAMILIES and not is_file(source):
        write_sdpa(reading.adjusted(ensemble_of(INSTANCES[source])), output)
    else:
        write_sdpa(reading.load(source), output)
    note(f"wrote {output}")
    conclude(True, as_json, lambda: {"output": output}, list)
