"""The arguments that several commands share."""

import inspect
import os
import re
from collections.abc import Callable
from functools import partial
from typing import Annotated, Any

import typer

from qsd_sdp.ensemble import Ensemble
from qsd_sdp.ensembles import FAMILIES
from qsd_sdp.errors import InputError, excerpt
from qsd_sdp.files.disk import require_suffix, require_writable

Source = Annotated[
    str,
    typer.Argument(
        metavar="ENSEMBLE",
        show_default=False,
        help="A file (JSON, CSV, TSV, .npy, .npz, .mat), - for standard input, or a family: "
        f"{', '.join(FAMILIES)}. A family takes parameters, as in equiangular:m=4,overlap=1/3.",
    ),
]
Normalize = Annotated[
    bool, typer.Option("--normalize", help="Rescale norms, traces and priors that are not 1.")
]
AsJson = Annotated[bool, typer.Option("--json", help="Print one JSON object.")]
TimeLimit = Annotated[
    float | None, typer.Option(metavar="SECONDS", help="Stop, and report the best interval.")
]


def load(source: str, normalize: bool) -> Ensemble:
    """A file, if there is one of that name; otherwise a family."""
    if source == "-" or (
        os.path.exists(source) and not (os.path.isdir(source) and source in FAMILIES)
    ):
        return Ensemble.load(source, normalize=normalize)
    return family(source)()


def family(source: str, *free: str) -> Callable[..., Ensemble]:
    """Read NAME or NAME:key=value,key=value. The parameters named in `free` stay open."""
    name, _, settings = source.partition(":")
    build = FAMILIES.get(name.lower().replace("_", "-"))
    if build is None:
        problem = "is not a family" if free else "is neither a file nor a family"
        raise InputError(
            f"{excerpt(source, 300)} {problem}; the families are {', '.join(FAMILIES)}"
        )
    known = [key for key in inspect.signature(build).parameters if key != "priors"]
    pairs = [
        [part.strip() for part in setting.partition("=")[::2]]
        for setting in settings.split(",")
        if setting
    ]
    keys = [key for key, _ in pairs] + list(free)
    for key in keys:
        if key not in known:
            raise InputError(
                f"{name} has no parameter {excerpt(key)}; it takes {', '.join(known) or 'none'}"
            )
        if keys.count(key) > 1:
            raise InputError(f"the parameter {key} is given twice")
    values: dict[str, Any] = {
        k: int(v) if re.fullmatch(r"-?[0-9]{1,30}", v) else v for k, v in pairs
    }
    return partial(build, **values)


def prepare_output(output: str | None, source: str, *suffixes: str) -> None:
    """Refuse a bad output before the work is done, and never write over the input."""
    if output is None:
        return
    if suffixes:
        require_suffix(output, *suffixes)
    target = require_writable(output)
    if target.exists() and os.path.exists(source) and target.samefile(source):
        raise InputError(f"{output}: this is the input file; choose another name for the output")
