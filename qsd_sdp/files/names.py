"""What people call things, in JSON keys, column headers and variable names."""

import re
import unicodedata
from collections.abc import Collection, Iterable

from qsd_sdp.errors import InputError, excerpt

#: Stands for text that cannot change the answer.
REMARK = "comment"

_SYNONYMS = {
    "prior": "priors p prob probs probability probabilities weight weights priorprobability",
    "label": "labels name names",
    REMARK: "comments note notes description title about remark remarks schema",
    "ket": "kets",
    "matrix": "matrices densitymatrix",
    "bloch": "blochvector blochvectors",
    "gram": "grammatrix overlaps",
    "x": "blochx",
    "y": "blochy",
    "z": "blochz",
    "theta": "θ",
    "phi": "φ",
    "povm": "meas",
}
_MEANING = {word: name for name, words in _SYNONYMS.items() for word in words.split()}


def meaning(name: str) -> str:
    """The standard name, whatever the case, spacing and punctuation."""
    word = re.sub(r"[\s_$#\"'.:-]", "", unicodedata.normalize("NFKC", name).casefold())
    return _MEANING.get(word, word)


def understand(
    names: Iterable[tuple[str, str]], known: Collection[str], noun: str
) -> dict[str, int]:
    """From (name, meaning) pairs, find each meaning's position.

    Refuse unknown and repeated ones.
    """
    found: dict[str, int] = {}
    given = list(names)
    for position, (name, standard) in enumerate(given):
        if standard == REMARK:
            continue
        if standard not in known:
            raise InputError(
                f"unknown {noun} {excerpt(name)}; expected {', '.join(known)}, or '{REMARK}' for "
                "what may be ignored"
            )
        if standard in found:
            raise InputError(
                f"{noun} {excerpt(name)} repeats {excerpt(given[found[standard]][0])}; keep one"
            )
        found[standard] = position
    return found
