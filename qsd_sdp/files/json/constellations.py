"""Read the "constellation" of an ensemble file, and check the file's other parts against it."""

from dataclasses import replace
from typing import Any

import numpy as np

from qsd_sdp.core.tolerances import EPS, TINY, input_tolerance
from qsd_sdp.errors import InputError
from qsd_sdp.expressions.precise import Precise
from qsd_sdp.files.disk import placed
from qsd_sdp.files.json import jsontext
from qsd_sdp.inputs import constellations
from qsd_sdp.inputs.contents import Contents

_PATH = "$.constellation"
#: Each family's parameters. The first is required, and the number of states is that of the file.
_PARAMETERS = {
    "coherent": ("amplitudes", "thermal"),
    "phase_shift_keying": ("photons", "thermal"),
    "qam": ("photons", "thermal"),
    "pulse_position": ("photons",),
}


def read_constellation(node: Any, listed: Contents, eps: float) -> Contents:
    """The `listed` states, stated as this constellation. `eps` is that of rounded amplitudes."""
    family = jsontext.fields(node, _PATH, ("family", "amplitudes", "photons", "thermal")).get(
        "family"
    )
    if not isinstance(family, str) or family not in _PARAMETERS:
        raise InputError(f"{_PATH}.family: expected one of {', '.join(_PARAMETERS)}")
    given = jsontext.fields(node, _PATH, ("family", *_PARAMETERS[family]))
    required, *_ = _PARAMETERS[family]
    if required not in given:
        raise InputError(f"{_PATH}: {family} needs its {required}")
    if eps > EPS and family != "coherent":
        raise InputError(f"$.epsilon: it is about amplitudes, and {family} lists none")

    count = len(listed.single)
    thermal = jsontext.entries(given.get("thermal", 0), f"{_PATH}.thermal")
    photons = jsontext.entries(given.get("photons", 0), f"{_PATH}.photons")
    amplitudes = jsontext.numbers(given.get("amplitudes", []), f"{_PATH}.amplitudes", depth=1)
    with placed(_PATH):
        if family == "coherent":
            built = constellations.coherent(replace(amplitudes, eps=eps), None, thermal)
        elif family == "phase_shift_keying":
            built = constellations.phase_shift_keying(count, photons, thermal)
        elif family == "qam":
            built = constellations.qam(count, photons, thermal)
        else:
            built = constellations.pulse_position(count, photons)
        return constellations.with_constellation(listed, built)


def require_overlaps_of(constellation: Contents, node: Any) -> None:
    """A "gram" beside a constellation must be its overlaps, however small those are."""
    ours = constellation.stated.overlaps.gram
    if ours is not None and node == ours.tolist():
        return
    listed = jsontext.numbers(node, "$.gram", depth=2).entries()
    if ours is None or listed.shape != ours.shape:
        raise InputError('$.gram: the "constellation" has no such overlaps; leave them out')
    precise = Precise(listed, ours)
    given, true = precise.values(listed), precise.values(ours)
    agree = np.abs(given - true) <= np.abs(true) * input_tolerance(EPS) + TINY
    if not agree.all():
        x, y = np.argwhere(~agree)[0]
        raise InputError(
            f'$.gram[{x}][{y}]: this is not the overlap that the "constellation" gives; keep the '
            "two as they were saved"
        )
