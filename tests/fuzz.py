"""Fuzz a reader for some minutes. It is not part of the tests, because it is not quick.

python -m tests.fuzz expressions 10
python -m tests.fuzz proofs 10
"""

import cmath
import copy
import json
import random
import sys
import time
import traceback
from collections import Counter

from qsd_sdp import InputError
from qsd_sdp.expressions import canonical, evaluate, read_number, typed_error
from qsd_sdp.proof import checker
from tests.proof.test_forgeries import ORIGINALS, assert_true, edit

SLOW = 3  # Seconds for one input that count as a finding.
PIECES = [
    *("0", "1", "2", "9", "10", ".5", "0.25", "1e3", "1e-300", "999", "1e999", "9" * 400),
    *("+", "-", "*", "/", "**", "^", "(", ")", "[", "]", "(1/3)", "(-1)"),
    *("i", "j", "im", "I", "pi", "Pi", "π", "E", "e", "True"),
    *("sqrt(", "Sqrt[", "cos(", "sin(", "tan(", "exp(", "log(", "cosh(", "acos(", "abs("),
    *("conjugate(", "max(1,", "cases(1,", "<", "==", "&", " if ", " else ", " or "),
    *("√", "%", "°", "deg", "`", "*^", "f0", "−", "２", "_", ",", "\\", "\x00", "é"),
    *(" ", "\n", '"', "{", "}", ":", "NaN", "null"),
]


def mutated(text, rng):
    for _ in range(rng.choice([1, 1, 2, 4])):
        start = rng.randrange(len(text) + 1)
        stop = min(len(text), start + rng.choice([0, 0, 1, 3, 30]))
        piece = rng.choice([rng.choice(PIECES), text[start:stop] * rng.choice([2, 40]), ""])
        text = text[:start] + piece + text[stop:]
    return text


def expression_case(rng, accepted):
    if accepted and rng.random() < 0.7:
        return mutated(rng.choice(accepted), rng)
    return "".join(rng.choices(PIECES, k=rng.randint(1, 7)))


def try_expression(text):
    """The text is refused with `InputError`, or is finite and has stable canonical text, if any."""
    try:
        value, clean = complex(evaluate(text)), read_number(text).canonical
        typed_error(text)
    except InputError:
        return False
    assert cmath.isfinite(value)
    if clean is None:
        return len(text) < 200
    assert canonical(clean) == clean
    assert complex(evaluate(clean)) == value
    try:
        checker.number(clean, 256)
    except checker.Invalid:
        return False
    return len(text) < 200


def proof_case(rng, accepted):
    document = copy.deepcopy(rng.choice(ORIGINALS))
    for _ in range(rng.choice([0, 1, 2, 3])):
        edit(document, rng.choice)
    text = json.dumps(document)
    return mutated(text, rng) if rng.random() < 0.6 else text


def try_proof(text):
    """It is refused with `Invalid`, or it is true."""
    try:
        document = checker.read(text.encode())
        checker.recheck(document)
    except checker.Invalid:
        return False
    assert_true(document)
    return True


def main(target, minutes):
    make, attempt = {
        "expressions": (expression_case, try_expression),
        "proofs": (proof_case, try_proof),
    }[target]
    rng, accepted, findings, counts = random.Random(), [], set(), Counter()
    end = time.monotonic() + 60 * float(minutes)
    while (started := time.monotonic()) < end:
        text, finding = make(rng, accepted), None
        try:
            if attempt(text):
                counts["accepted"] += 1
                accepted = [*accepted[-500:], text]
        except Exception as error:
            finding = f"{type(error).__name__} at {traceback.extract_tb(error.__traceback__)[-1]}"
        if time.monotonic() - started > SLOW:
            finding = f"slow: {time.monotonic() - started:.0f} s"
        counts["tried"] += 1
        if finding and finding not in findings:
            findings.add(finding)
            print(f"{finding}\n  {text!r}", flush=True)
    print(dict(counts), f"{len(findings)} findings")
    return 1 if findings else 0


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
