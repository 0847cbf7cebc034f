"""The standard names of JSON keys, table columns and variables, and their accepted synonyms."""

import re
import unicodedata
from collections.abc import Collection, Iterable

from qsd_sdp.errors import InputError, excerpt

#: The standard name of every key, column or variable that is a comment, and so is ignored.
REMARK = "comment"

# Each standard name has its synonyms, separated by spaces and spelled as `meaning` reduces them.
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
_STANDARD_NAMES = {word: name for name, words in _SYNONYMS.items() for word in words.split()}


def meaning(name: str) -> str:
    """Return the standard name for `name`, whatever its case, spacing and punctuation.

    An unknown name is returned in lower case, without its spaces and punctuation.
    """
    word = re.sub(r"[\s_$#\"'.:-]", "", unicodedata.normalize("NFKC", name).casefold())
    return _STANDARD_NAMES.get(word, word)


def understand(
    names: Iterable[tuple[str, str]], known: Collection[str], noun: str
) -> dict[str, int]:
    """Map each standard name to its position among the pairs (name as written, standard name).

    Comments are skipped. A name that is repeated or not `known` is refused, with a message that
    calls it a `noun`, such as "column".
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
