"""Give --task a helpful refusal on the commands that are for minimum error only."""

import functools
import inspect
from collections.abc import Callable
from typing import Annotated, Any

import typer

from qsd_sdp.errors import InputError
from qsd_sdp.tasks.minimum_error import MinimumError

_HiddenTask = Annotated[str | None, typer.Option("--task", hidden=True)]


def refusing_tasks(command: Callable[..., None], takes: str) -> Callable[..., None]:
    """`takes` says what the command works on, as in "an ensemble"."""

    @functools.wraps(command)
    def run(task: str | None = None, **options: Any) -> None:
        if task not in (None, MinimumError.name):
            raise InputError(
                f"{command.__name__} takes {takes}, and is for minimum error only. The commands "
                "that take --task are solve, check, verify, sweep and formula"
            )
        command(**options)

    signature = inspect.signature(command)
    hidden = inspect.Parameter(
        "task", inspect.Parameter.KEYWORD_ONLY, default=None, annotation=_HiddenTask
    )
    vars(run)["__signature__"] = signature.replace(
        parameters=[*signature.parameters.values(), hidden]
    )
    run.__annotations__ = command.__annotations__ | {"task": _HiddenTask}
    return run
