"""The commands solve, check, verify and export."""

from collections import Counter
from typing import Annotated, Any

import numpy as np
import typer

from qsd_sdp.analysis.roles import Role, classify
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
from qsd_sdp.core import display
from qsd_sdp.core.arrays import Array
from qsd_sdp.core.display import SHOWN, Block, Table
from qsd_sdp.core.tolerances import ACCEPT
from qsd_sdp.ensemble import Ensemble, contents_of
from qsd_sdp.ensembles import FAMILIES
from qsd_sdp.errors import InputError
from qsd_sdp.files.operators import read_povm, read_sigma
from qsd_sdp.files.results import SUFFIXES
from qsd_sdp.solving import verifying
from qsd_sdp.solving.crosscheck import cross_check
from qsd_sdp.solving.narrowing import checked_error_tol, require_narrow
from qsd_sdp.solving.results import records
from qsd_sdp.solving.results.solution import Solution
from qsd_sdp.solving.results.task_solution import TaskSolution
from qsd_sdp.solving.sdpa import write_sdpa
from qsd_sdp.solving.solve import narrow_error, prepare
from qsd_sdp.solving.task_run import prepare_task, refuse_error_tol
from qsd_sdp.tasks import Task
from qsd_sdp.verification.result import broken_povm_conditions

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
    ensemble = Question.read(task).load(reading, *sources)
    if isinstance(ensemble, Task):
        refuse_error_tol(error_tol)
        if roles:
            raise InputError("--roles is for minimum error only")
        task_run = prepare_task(ensemble, backend, solver=solver, tol=tol, time_limit=time_limit)
        _report(finish_with_progress(task_run), output, as_json)
        return
    error_tol = None if error_tol is None else checked_error_tol(error_tol)
    run = prepare(ensemble, backend, solver=solver, tol=tol, time_limit=time_limit)
    solution: Solution = finish_with_progress(run)
    if error_tol is not None:
        with solver_chatter():
            solution = require_narrow(narrow_error(solution, run, ensemble, error_tol), error_tol)
    if roles is None:
        roles = ensemble.dim == 2 or len(ensemble) * ensemble.dim**2 <= _CHEAP_ROLES
    parts = classify(ensemble) if roles else None
    extra = {"roles": parts}
    if output:
        records.save_solution(solution, output, extra)
        note(f"wrote {output}")
    conclude(
        True,
        as_json,
        lambda: records.solution_fields(solution) | extra,
        lambda: solution.to_blocks() + (_role_blocks(ensemble, parts) if parts else []),
    )


def _report(solution: TaskSolution, output: str | None, as_json: bool) -> None:
    if output:
        solution.save(output)
        note(f"wrote {output}")
    conclude(True, as_json, solution.fields, solution.to_blocks)


def _fields(solution: Solution | TaskSolution) -> dict[str, Any]:
    return (
        records.solution_fields(solution) if isinstance(solution, Solution) else solution.fields()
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
            "solutions": {name: _fields(found) for name, found in result.solutions.items()},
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
    ensemble = Question.read(task).load(reading, source)
    if isinstance(ensemble, Task):
        states, outcomes = ensemble.program.states, ensemble.program.outcomes
    else:
        states, outcomes = contents_of(ensemble).states, ensemble.labels
    effects, rounding = (None, 0.0) if povm is None else read_povm(povm, states, outcomes)
    operator = None if sigma is None else read_sigma(sigma, states)
    if tol is None:
        tol = max(ACCEPT, rounding)
    with solver_chatter():
        verdict = verifying.verify(ensemble, effects, operator, tol=tol)
    loss: dict[str, Any] = dict.fromkeys(("p_guess", "loss", "worst_state"))
    remarks: list[Block] = []
    if effects is not None and broken_povm_conditions(verdict):
        remarks = ["These effects are not a POVM, so their score means nothing."]
    elif isinstance(ensemble, Task):
        remarks = [] if effects is None else [f"Your POVM gives {verdict.score:.12g}."]
    elif effects is not None:
        best: Solution = finish_with_progress(prepare(ensemble))
        if operator is None and not verdict.ok:
            helped = verifying.verify(ensemble, effects, best.sigma, tol=tol)
            if helped.ok:
                verdict = helped
                remarks.append(
                    "The POVM is not accurate enough to certify itself, so our sigma was used."
                )
        loss, blocks = _loss(ensemble, effects, best, tol)
        remarks += blocks
    conclude(
        verdict.ok,
        as_json,
        lambda: records.verification_fields(verdict) | loss,
        lambda: verdict.to_blocks() + remarks,
    )


def _loss(
    ensemble: Ensemble, effects: Array, best: Solution, tol: float
) -> tuple[dict[str, Any], list[Block]]:
    """P_guess minus the score is the sum of Tr[E^x (sigma - rho_x)] for the optimal sigma."""
    rho = contents_of(ensemble).states.matrices()
    score = float(np.einsum("xij,xji->", effects, rho).real)
    shares = np.einsum("xij,xji->x", effects, best.sigma - rho).real
    loss, worst = max(0.0, best.p_guess - score), int(shares.argmax())
    text = f"Your POVM scores {score:.12g}, and the optimum is {best.p_guess:.12g}."
    if loss <= tol * best.p_guess:
        return {"p_guess": best.p_guess, "loss": loss, "worst_state": None}, [text]
    where = display.label_of(contents_of(ensemble).labels, worst)
    text += f" It loses {loss:.3g}, of which {shares[worst]:.3g} at state {where}."
    return {"p_guess": best.p_guess, "loss": loss, "worst_state": worst}, [text]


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
