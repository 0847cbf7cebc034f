"""The option --task NAME[:options]."""

import difflib
import inspect
import os
import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Annotated, Any

import typer

from qsd_sdp.cli.arguments import Reading, integer_or_text
from qsd_sdp.ensemble import Ensemble
from qsd_sdp.errors import InputError, excerpt
from qsd_sdp.expressions.spelling import split_list
from qsd_sdp.files.disk import about
from qsd_sdp.files.task_inputs import read_channels, read_costs, split_row
from qsd_sdp.tasks import TASKS, Channels, Task
from qsd_sdp.tasks.minimum_error import MinimumError

_QUESTIONS: dict[str, type[Task]] = {MinimumError.name: MinimumError, **TASKS}
# The options that have no default, each with an example for the help and for error messages.
_REQUIRED_OPTIONS = {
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
        help=f"A task other than minimum error: {', '.join(TASKS)}. "
        f"Options follow a colon: {', '.join(_REQUIRED_OPTIONS.values())}.",
    ),
]


@dataclass(frozen=True)
class Question:
    """A kind of task with its options, before it is given an ensemble."""

    kind: type[Task]
    options: dict[str, Any]

    @classmethod
    def read(cls, text: str | None, varied: Collection[str] = ()) -> "Question":
        """Parse NAME[:OPTIONS]. None means minimum error.

        The caller will supply the options named in `varied`, so `text` must not set them.
        """
        name, _, settings = (text or MinimumError.name).partition(":")
        name = name.strip().lower().replace("_", "-")
        if name not in _QUESTIONS:
            similar = difflib.get_close_matches(name, TASKS, n=1)
            hint = f"did you mean {similar[0]}?" if similar else f"choose from {', '.join(TASKS)}"
            raise InputError(f"unknown task {excerpt(name)}; {hint}")
        question = cls(_QUESTIONS[name], {})
        known = question.parameters()
        # A value may hold commas, so the text is split only at a comma that is followed by "name=".
        for setting in filter(None, split_list(settings, r",\s*(?=\w+\s*=)")):
            key, _, value = (part.strip() for part in setting.partition("="))
            if key not in known:
                takes = ", ".join(known) or "none"
                raise InputError(f"the task {name} has no option {excerpt(key)}; it takes {takes}")
            if key in (*question.options, *varied):
                raise InputError(f"the option {key} is given twice")
            question.options[key] = _option_value(key, value)
        for key, example in _REQUIRED_OPTIONS.items():
            if key in known and key not in (*question.options, *varied):
                raise InputError(f"the task {name} needs {key}, as in --task {example}")
        return question

    def parameters(self) -> Mapping[str, inspect.Parameter]:
        """Return the task's options, which are its constructor's parameters after the ensemble."""
        if self.kind is Channels:
            return {}
        return dict(list(inspect.signature(self.kind).parameters.items())[1:])

    def about(self, ensemble: Ensemble, **more: Any) -> Task:
        """Build the task for this ensemble. `more` holds the options that are varied."""
        return self.kind(ensemble, **self.options, **more)

    def load(self, reading: Reading, *sources: str) -> Task:
        """Build the task from the ENSEMBLE arguments. For channels, they must name one file."""
        if self.kind is not Channels:
            return self.about(reading.load(*sources))
        if len(sources) > 1 or reading != Reading(priors=reading.priors):
            raise InputError("channels come from one file, and take no option but --priors")
        found = read_channels(sources[0])
        priors = found.priors if reading.priors is None else split_list(reading.priors)
        with about(sources[0]):
            return Channels(found.channels, priors, labels=found.labels)


def _option_value(key: str, text: str) -> Any:
    if key == "costs":
        names_a_file = os.path.exists(text) or re.search(r"\.(json|npy|csv|txt)$", text)
        return read_costs(text) if names_a_file else list(map(split_row, text.split(";")))
    if key == "dims":
        return [integer_or_text(part) for part in re.split(r"\s*[x×,;*]\s*|\s+", text)]
    return integer_or_text(text)
