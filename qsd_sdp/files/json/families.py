"""Read a family's file: an ensemble in JSON whose entries are formulas in some parameters.

The key "domain" names the parameters, and gives the values that each may take.
"""

from typing import Any, NamedTuple

from qsd_sdp.core.forms import FORMS
from qsd_sdp.errors import InputError
from qsd_sdp.files.disk import Path, read_file
from qsd_sdp.files.json import jsontext

_KEYS = ("format", "domain", "states", "gram", "prior", "label", "normalize")


class FamilyFile(NamedTuple):
    """The arguments of `Family`. Each entry is text or an integer, so decimals stay exact."""

    #: What `entries` holds: "states" for kets or matrices, "bloch" or "gram".
    kind: str
    entries: Any
    priors: Any
    labels: Any
    domain: dict[str, Any]
    normalize: bool


def read_family(path: Path) -> FamilyFile:
    kind, content = read_file(path)
    if kind != "json":
        raise InputError("a family must be in a JSON file")
    root = jsontext.parse(str(content), parse_float=str)
    jsontext.require_format(jsontext.parse(str(content)))
    top = jsontext.fields(root, "$", _KEYS)
    if not isinstance(top.get("domain"), tuple) or len(dict(top["domain"])) < len(top["domain"]):
        raise InputError('$.domain: expected each parameter once, as in {"p": [0, "1/2"]}')
    if ("gram" in top) == ("states" in top):
        raise InputError("$: expected either states or gram")
    if not isinstance(top.get("normalize", False), bool):
        raise InputError("$.normalize: expected true or false")
    family = FamilyFile(
        kind="gram",
        entries=_as_formulas(top.get("gram")),
        priors=top.get("prior"),
        labels=top.get("label"),
        domain={name: _domain_of(name, node) for name, node in top["domain"]},
        normalize=top.get("normalize", False),
    )
    return family if "gram" in top else _with_states(family, top["states"])


def _domain_of(name: str, node: Any) -> Any:
    """Read one parameter's domain.

    {"values": [a, b]} becomes a set, because `Family` takes the list [a, b] for a range.
    """
    if not isinstance(node, tuple):
        return node
    listed = jsontext.fields(node, f"$.domain.{name}", ("values",)).get("values", [])
    return set(jsontext.numbers(listed, f"$.domain.{name}", depth=1).values.ravel().tolist())


def _with_states(family: FamilyFile, nodes: Any) -> FamilyFile:
    """Fill in the entries from the list "states", with any priors and labels given there."""
    if not isinstance(nodes, list) or not nodes:
        raise InputError("$.states: expected a list of states")
    keys = (*FORMS, "prior", "label")
    states = [jsontext.fields(node, f"$.states[{x}]", keys) for x, node in enumerate(nodes)]
    all_bloch = all("bloch" in state for state in states)
    entries = []
    for x, state in enumerate(states):
        if len(forms := [form for form in FORMS if form in state]) != 1:
            raise InputError(f"$.states[{x}]: expected one of {', '.join(FORMS)}")
        value = _as_formulas(state[forms[0]])
        entries.append(_density_matrix(value, x) if "bloch" in state and not all_bloch else value)
    for key, field in (("prior", "priors"), ("label", "labels")):
        if own := [state[key] for state in states if key in state]:
            if len(own) < len(states) or getattr(family, field) is not None:
                raise InputError(f"$.states: give each state a {key}, or list the {field} apart")
            family = family._replace(**{field: own})  # type: ignore[arg-type]
    return family._replace(kind="bloch" if all_bloch else "states", entries=entries)


def _density_matrix(vector: Any, state: int) -> list[list[str]]:
    """Write (I + x X + y Y + z Z)/2, for a Bloch vector that is listed among kets or matrices."""
    if not isinstance(vector, list) or len(vector) != 3:
        raise InputError(f"$.states[{state}].bloch: expected three entries")
    x, y, z = (f"({entry})" for entry in vector)
    return [[f"(1+{z})/2", f"({x}-I*{y})/2"], [f"({x}+I*{y})/2", f"(1-{z})/2"]]


def _as_formulas(node: Any) -> Any:
    """Write each {"re": a, "im": b} in nested lists as one formula."""
    if isinstance(node, list):
        return list(map(_as_formulas, node))
    if isinstance(node, tuple):
        parts = jsontext.fields(node, "a complex number", ("re", "im"))
        return f"({parts.get('re', 0)})+I*({parts.get('im', 0)})"
    return node
