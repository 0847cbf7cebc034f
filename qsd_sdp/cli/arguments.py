"""The arguments that several commands share."""

import difflib
import functools
import inspect
import os
import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Annotated, Any

import typer

from qsd_sdp import files
from qsd_sdp.backends import BACKENDS
from qsd_sdp.ensemble import Ensemble, contents_of, holding
from qsd_sdp.ensembles import FAMILIES
from qsd_sdp.errors import InputError, excerpt
from qsd_sdp.expressions.spelling import split_list
from qsd_sdp.family import Family
from qsd_sdp.files import singles
from qsd_sdp.files.disk import nearest_file, require_suffix, require_writable
from qsd_sdp.files.options import Options
from qsd_sdp.inputs.assembly import with_priors

_SOURCES = (
    "A file (JSON, CSV, text, .npy, .npz, .mat), - for standard input, or a family: "
    f"{', '.join(FAMILIES)}. A family takes parameters, as in equiangular:m=4,overlap=1/3, and so "
    "does a family's file."
)
Source = Annotated[str, typer.Argument(metavar="ENSEMBLE", show_default=False, help=_SOURCES)]
Sources = Annotated[
    list[str],
    typer.Argument(
        metavar="ENSEMBLE",
        show_default=False,
        help=f"{_SOURCES} Several files hold one state each.",
    ),
]
_BACKENDS = "; ".join(f"{name}: {backend.summary}" for name, backend in BACKENDS.items())
Backend = Annotated[str, typer.Option("--backend", "-b", metavar="NAME", help=f"{_BACKENDS}.")]
Tol = Annotated[
    float | None,
    typer.Option(help="The largest width of the interval: relative, or for a task absolute."),
]
ErrorTol = Annotated[
    float | None,
    typer.Option(help="The largest relative width of the error probability's interval."),
]
AsJson = Annotated[bool, typer.Option("--json", help="Print one JSON object.")]
TimeLimit = Annotated[
    float | None, typer.Option(metavar="SECONDS", help="Stop, and report the best interval.")
]


@dataclass(frozen=True, kw_only=True)
class Reading:
    """The options that say how to read ENSEMBLE. `with_reading` adds them to a command."""

    normalize: Annotated[
        bool,
        typer.Option(
            "--normalize",
            help="Rescale norms, traces and priors, and repair a matrix that is nearly a state.",
        ),
    ] = False
    priors: Annotated[
        str | None, typer.Option(metavar="P,P,...", help="Replace the priors, as in 1/2,1/4,1/4.")
    ] = None
    copies: Annotated[
        int | None, typer.Option(metavar="K", help="Send K copies of each state.")
    ] = None
    variable: Annotated[
        str | None,
        typer.Option(
            metavar="NAME", help="The variable of a .mat or .npz file that holds the states."
        ),
    ] = None

    def load(self, *sources: str) -> Ensemble:
        """Read the ensemble from files. A single name that is not a file names a family."""
        options = Options(
            normalize=self.normalize, variable=self.variable, with_priors=self.priors is None
        )
        if len(sources) > 1:
            return self.adjusted(holding(Ensemble, singles.read_ensemble(sources, options)))
        (source,) = sources
        if is_file(source):
            return self.adjusted(holding(Ensemble, files.read_ensemble(source, options)))
        if self.variable is not None:
            raise InputError(f"--variable is for a file, and {_not_found(source)}")
        return self.adjusted(family(source)())

    def adjusted(self, ensemble: Ensemble) -> Ensemble:
        """Apply --priors and --copies."""
        if self.priors is not None:
            priors = split_list(self.priors)
            contents = with_priors(
                contents_of(ensemble), priors, normalize=self.normalize, typed=True
            )
            ensemble = holding(Ensemble, contents)
        return ensemble if self.copies is None else ensemble.copies(self.copies)


def with_reading(command: Callable[..., None]) -> Callable[..., None]:
    """Replace a command's parameter `reading` by one option for each field of `Reading`.

    Typer finds a command's options in its signature, so the wrapper gets a new signature.
    """
    signature = inspect.signature(command)
    if "reading" not in signature.parameters:
        return command
    own = [parameter for name, parameter in signature.parameters.items() if name != "reading"]
    shared = inspect.signature(Reading).parameters

    @functools.wraps(command)
    def run(**options: Any) -> None:
        reading = Reading(**{name: options.pop(name) for name in shared})
        command(reading=reading, **options)

    parameters = [*own, *shared.values()]
    vars(run)["__signature__"] = signature.replace(parameters=parameters)
    run.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return run


def is_file(source: str) -> bool:
    folder_named_like_a_family = os.path.isdir(source) and source in FAMILIES
    return source == "-" or (os.path.exists(source) and not folder_named_like_a_family)


def _not_found(source: str) -> str:
    """Write the message for an unknown source, and suggest a similar file or family.

    The families are not listed if the source looks like a path.
    """
    name, _, _ = source.partition(":")
    message = f"{excerpt(source, 300)} is neither a file nor a family"
    if question := nearest_file(source):
        return message + question
    if re.search(r"[./\\]", name) or os.path.isabs(source):
        return message
    for similar in difflib.get_close_matches(name.lower(), FAMILIES, n=1):
        return f"{message}; did you mean {similar}?"
    return f"{message}; the families are {', '.join(FAMILIES)}"


def family_file(source: str) -> str | None:
    """Return FILE if `source` is FILE or FILE:key=value,... and that file exists."""
    return next(
        (name for name in (source, source.rpartition(":")[0]) if os.path.isfile(name)), None
    )


def family(source: str, *free: str) -> partial[Ensemble]:
    """Turn NAME:key=value,... or FILE:key=value,... into a function that builds the ensemble.

    The settings after the colon are optional. The caller will supply the parameters named in
    `free`, so `source` must not set them.
    """
    name, _, settings = source.partition(":")
    build = FAMILIES.get(name.lower().replace("_", "-"))
    known = [key for key in inspect.signature(build).parameters if key != "priors"] if build else []
    if (path := family_file(source)) is not None:
        loaded = Family.load(path)
        name, settings = path, source[len(path) + 1 :]
        build, known = loaded, list(loaded.axes)
    if build is None and free:
        raise InputError(
            f"{excerpt(source, 300)} is not a family; the families are {', '.join(FAMILIES)}"
        )
    if build is None:
        raise InputError(_not_found(source))
    split = (setting.partition("=") for setting in split_list(settings) if setting)
    pairs = [(key.strip(), value.strip()) for key, _, value in split]
    keys = [key for key, _ in pairs] + list(free)
    for key in keys:
        if key not in known:
            raise InputError(
                f"{name} has no parameter {excerpt(key)}; it takes {', '.join(known) or 'none'}"
            )
        if keys.count(key) > 1:
            raise InputError(f"the parameter {key} is given twice")
    values: dict[str, Any] = {key: integer_or_text(value) for key, value in pairs}
    if "amplitudes" in known and path is None:
        if "amplitudes" not in values:
            raise InputError(f'{name} needs its amplitudes, as in "{name}:amplitudes=1;-1;i"')
        values["amplitudes"] = str(values["amplitudes"]).split(";")
    return partial(build, **values)


def integer_or_text(text: str) -> int | str:
    """Convert a whole number. Any other text is left for the expression parser."""
    return int(text) if re.fullmatch(r"-?[0-9]{1,30}", text) else text


def prepare_output(output: str | None, sources: list[str], *suffixes: str) -> None:
    """Before any work is done, refuse an output file that is unwritable, misnamed or an input."""
    if output is None:
        return
    if suffixes:
        require_suffix(output, *suffixes)
    target = require_writable(output)
    inputs = filter(None, map(family_file, sources))
    if target.exists() and any(map(target.samefile, inputs)):
        raise InputError(f"{output}: this is the input file; choose another name for the output")
