"""Overlaps in floats, which hold the squares of small amplitudes and so only half their digits.

The kernels are computed from kets that factorise the Gram matrix G. Rounding changes G by about
eps ||G||, which is a share r of its least eigenvalue. The Gram matrix that was meant then lies
between (1 - r) G and (1 + r) G, so the value is uncertain by about the share r. We count r as tilt.
"""

from dataclasses import replace

import numpy as np

from qsd_sdp.core.tolerances import EPS
from qsd_sdp.tasks.ranks.decisions import tilt_notices
from qsd_sdp.tasks.ranks.question import Kernels, Question

_DEPENDENT = (
    "these overlaps are floats, which cannot tell an amplitude below about 3e-8 from zero, and the "
    "states count as linearly dependent. The value can jump there; state the overlaps exactly, or "
    "give the kets"
)


def allowing_for_rounded_overlaps(question: Question, found: Kernels) -> Kernels:
    """Add the tilt and the notices that are due if floats state the overlaps."""
    if question.stated.factorised_gram is None or not question.rounded.all():
        return found
    kets = question.contents.single.data
    singular = np.linalg.svd(kets, compute_uv=False)
    tilt = min(found.ranks.tilt + EPS * float(singular[0] / singular[-1]) ** 2, 1.0)
    outdated = tilt_notices(found.ranks.tilt)
    notices = [notice for notice in found.notices if notice not in outdated] + tilt_notices(tilt)
    if len(singular) < len(kets):
        notices.append(_DEPENDENT)
    return replace(found, ranks=found.ranks._replace(tilt=tilt), notices=notices)
