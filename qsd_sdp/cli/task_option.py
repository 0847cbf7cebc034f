"""The option --task NAME[:options]."""

import difflib
import inspect
import os
import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Annotated, Any

import typer

from qsd_sdp.cli.arguments import Reading
from qsd_sdp.ensemble import Ensemble
from qsd_sdp.errors import InputError, excerpt
from qsd_sdp.files.disk import about
from qsd_sdp.files.task_inputs import read_channels, read_costs, split_row
from qsd_sdp.tasks import TASKS, Channels, Task
from qsd_sdp.tasks.minimum_error import MinimumError

_QUESTIONS: dict[str, type[Task]] = {MinimumError.name: MinimumError, **TASKS}
_EXAMPLES = {
    "costs": '"bayes:costs=0,1;1,0"',
    "rate": "inconclusive-rate:rate=0.2",
    "margin": "error-margin:margin=0.05",
    "size": "neyman-pearson:size=0.01",
    "dims": "ppt:dims=2x2",
}

TaskName = Annotated[
    str | None,
    typer.Option(
        "--task",
        metavar="NAME[:OPTIONS]",
        help=f"Another question than minimum error: {', '.join(TASKS)}. "
        f"Options follow a colon: {', '.join(_EXAMPLES.values())}.",
    ),
]


@dataclass(frozen=True)
class Question:
    """A task without its ensemble."""

    kind: type[Task]
    options: dict[str, Any]

    @classmethod
    def read(cls, text: str | None, varied: Collection[str] = ()) -> "Question":
        """An option named in `varied` may be left open."""
        name, _, settings = (text or MinimumError.name).partition(":")
        name = name.strip().lower().replace("_", "-")
        if name not in _QUESTIONS:
            similar = difflib.get_close_matches(name, TASKS, n=1)
            hint = f"did you mean {similar[0]}?" if similar else f"choose from {', '.join(TASKS)}"
            raise InputError(f"unknown task {excerpt(name)}; {hint}")
        question = cls(_QUESTIONS[name], {})
        known = question.parameters()
        # A comma ends an option only before the next one's name, since values hold commas too.
        for setting in filter(None, re.split(r",\s*(?=\w+\s*=)", settings)):
            key, _, value = (part.strip() for part in setting.partition("="))
            if key not in known:
                takes = ", ".join(known) or "none"
                raise InputError(f"the task {name} has no option {excerpt(key)}; it takes {takes}")
            if key in (*question.options, *varied):
                raise InputError(f"the option {key} is given twice")
            question.options[key] = _value(key, value)
        for key in known.keys() & _EXAMPLES.keys() - {*question.options, *varied}:
            raise InputError(f"the task {name} needs {key}, as in --task {_EXAMPLES[key]}")
        return question

    def parameters(self) -> Mapping[str, inspect.Parameter]:
        if self.kind is Channels:
            return {}
        return dict(list(inspect.signature(self.kind).parameters.items())[1:])

    def about(self, ensemble: Ensemble, **more: Any) -> Task:
        return self.kind(ensemble, **self.options, **more)

    def load(self, reading: Reading, *sources: str) -> Task:
        if self.kind is not Channels:
            return self.about(reading.load(*sources))
        if len(sources) > 1 or reading != Reading(priors=reading.priors):
            raise InputError("channels come from one file, and take no option but --priors")
        found = read_channels(sources[0])
        priors = found.priors if reading.priors is None else reading.priors.split(",")
        with about(sources[0]):
            return Channels(found.channels, priors, labels=found.labels)


def _value(key: str, text: str) -> Any:
    if key == "costs":
        names_a_file = os.path.exists(text) or re.search(r"\.(json|npy|csv|txt)$", text)
        return read_costs(text) if names_a_file else list(map(split_row, text.split(";")))
    if key == "dims":
        return [_whole_if_it_is(part) for part in re.split(r"\s*[x×,;*]\s*|\s+", text)]
    return _whole_if_it_is(text)


def _whole_if_it_is(text: str) -> int | str:
    return int(text) if re.fullmatch(r"-?[0-9]{1,30}", text) else text
