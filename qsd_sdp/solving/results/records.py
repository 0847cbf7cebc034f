"""The parts of a result file that every task shares: the verification, the POVM and sigma."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress

import numpy as np

from qsd_sdp.core.arrays import Array, read_only
from qsd_sdp.errors import InputError
from qsd_sdp.files.disk import Path
from qsd_sdp.files.results import Fields, read_result
from qsd_sdp.verification import Check, Verification, Witness

#: How closely the operators in a file must fit the file's own numbers.
INTACT = 1e-9
#: A file holds each dual variable in a field of its own, whose name begins with this.
DUAL_PREFIX = "dual_"


def verification_fields(verification: Verification) -> Fields:
    return {
        "ok": verification.ok,
        "lower": verification.lower,
        "upper": verification.upper,
        "score": verification.score,
        "optimality_judged": verification.optimality_judged,
        "checks": [check._asdict() for check in verification.checks],
    }


def read_verification(fields: Fields, value: float) -> Verification:
    """The verdict that the file records."""
    lower, upper = float(fields["lower"]), float(fields["upper"])
    if not lower <= value <= upper:
        raise InputError("the result is damaged: its value is not between its bounds")
    # Not every .npz or .mat file has the checks. Only a verified answer was ever written to one.
    recorded = fields.get("verification", {"ok": True, "score": value, "checks": []})
    return Verification(
        ok=bool(recorded["ok"]),
        lower=lower,
        upper=upper,
        checks=tuple(Check(**check) for check in recorded["checks"]),
        score=recorded["score"],
        optimality_judged=True,
        labels=tuple(map(str, fields["labels"])) if "labels" in fields else None,
    )


def read_witness(fields: Fields) -> Witness:
    """The file holds either the whole "povm", or the non-zero "effects" and their "support"."""
    sigma = np.array(fields["sigma"], dtype=complex)
    if "povm" in fields:
        povm = np.array(fields["povm"], dtype=complex)
        support = np.array(fields.get("support", range(len(povm))), dtype=np.intp)
        count, effects = len(povm), povm[support]
    else:
        support = np.array(fields["support"], dtype=np.intp)
        count, effects = _outcomes(fields, support), np.array(fields["effects"], dtype=complex)
    dim = len(sigma)
    if sigma.shape != (dim, dim) or effects.shape != (len(support), dim, dim):
        raise InputError("the result is damaged: its operators' shapes do not match")
    labelled = len(fields.get("labels", range(count)))
    if support.min() < 0 or support.max() >= count or labelled != count:
        raise InputError(f"the result is damaged: it does not fit its {count} outcomes")
    complete = np.abs(effects.sum(axis=0) - np.eye(dim)).max() <= INTACT
    if not complete or np.linalg.eigvalsh(effects).min() < -INTACT:
        raise InputError("the result is damaged: its effects are not a POVM")
    return Witness(count=count, dim=dim, support=read_only(support), effects=effects, sigma=sigma)


def read_dual(fields: Fields) -> dict[str, Array]:
    """The dual variables by name. A file without such fields may have them under other names."""
    found = {
        name.removeprefix(DUAL_PREFIX): value
        for name, value in fields.items()
        if name.startswith(DUAL_PREFIX)
    }
    for field, name in (("multiplier", "multiplier"), ("worst_priors", "priors")):
        if field in fields:
            found.setdefault(name, fields[field])
    # MATLAB has no vectors, only matrices with one row.
    shapes = {"multiplier": (), "priors": (-1,)}
    return {
        name: read_only(
            np.array(value, dtype=float).reshape(shapes[name])
            if name in shapes
            else np.array(value, dtype=complex)
        )
        for name, value in found.items()
    }


def read_basis(fields: Fields) -> Array | None:
    if "basis" not in fields:
        return None
    kets = np.array(fields["basis"], dtype=complex)
    if kets.ndim != 2 or not np.abs(np.linalg.norm(kets, axis=1) - 1).max() <= INTACT:
        raise InputError("the result is damaged: its basis is not a list of unit kets")
    return read_only(kets)


def saved_dual(path: Path, names: set[str]) -> dict[str, Array]:
    """The dual variables in a result file, if it is one and has exactly these. Otherwise none."""
    if not names or path == "-":  # Standard input cannot be read a second time.
        return {}
    with suppress(InputError), damage_reported():
        if (dual := read_dual(read_result(path))).keys() == names:
            return dual
    return {}


def _outcomes(fields: Fields, support: Array) -> int:
    """Not every file says how many there are. Those after the last one in use are zero anyway."""
    listed = fields.get("labels") or fields.get("roles")
    return int(fields.get("outcomes") or (len(listed) if listed else support.max() + 1))


@contextmanager
def damage_reported() -> Iterator[None]:
    """Turn the error from a field that is missing, or has the wrong type, into `InputError`."""
    try:
        yield
    except InputError:
        raise
    except (AttributeError, LookupError, OverflowError, TypeError, ValueError) as error:
        raise InputError(f"the result is damaged ({type(error).__name__}: {error})") from None
