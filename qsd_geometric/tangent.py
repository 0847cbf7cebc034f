"""The ball that touches and contains two, three or four balls, centred in their affine hull.

A ball is (x, y, z, radius). Put the centre of ball 0 at the origin, and let d_i and e_i be the
differences in centre and in radius between ball i and ball 0. The tangent ball's centre c, at the
distance u from the origin, satisfies

    d_i.c = (|d_i|^2 - e_i^2)/2 + u e_i.

So c = a + u b, and |c| = u is a quadratic equation for u. The formulas never branch on a value, so
the same code serves floats, decimals, exact numbers and arrays.
"""

from collections.abc import Callable, Sequence
from typing import Any

Ball = Any  # Four numbers, or four arrays of them.

#: A ball counts as enclosed if it sticks out by at most this fraction of radius + |centre|. That is
#: about 45 times the machine epsilon.
SLACK = 1e-14


def tangent_ball(balls: Sequence[Ball], sqrt: Callable[[Any], Any]) -> tuple[Any, tuple[Any, ...]]:
    """Return u, and the weights that give the centre as an affine combination of the centres.

    If there is no such ball, the result holds NaN or the arithmetic raises an error.
    """
    x0, y0, z0, r0 = balls[0]
    x, y, z, r = balls[1]
    x1, y1, z1, e1 = x - x0, y - y0, z - z0, r - r0
    g11 = x1 * x1 + y1 * y1 + z1 * z1
    if len(balls) == 2:
        length = sqrt(g11)
        w1 = (1 + e1 / length) / 2
        return w1 * length, (1 - w1, w1)

    # Gram-Schmidt: (x2, y2, z2) becomes the part of d_2 that is normal to d_1. The same row
    # operation is applied to the right side, h_i + u e_i with h_i = (|d_i|^2 - e_i^2)/2.
    h1 = (g11 - e1 * e1) / 2
    x, y, z, r = balls[2]
    x2, y2, z2, e2 = x - x0, y - y0, z - z0, r - r0
    l21 = (x1 * x2 + y1 * y2 + z1 * z2) / g11
    h2 = (x2 * x2 + y2 * y2 + z2 * z2 - e2 * e2) / 2 - l21 * h1
    x2, y2, z2, e2 = x2 - l21 * x1, y2 - l21 * y1, z2 - l21 * z1, e2 - l21 * e1
    g22 = x2 * x2 + y2 * y2 + z2 * z2
    a1, b1, a2, b2 = h1 / g11, e1 / g11, h2 / g22, e2 / g22
    aa, ab, bb = a1 * h1 + a2 * h2, a1 * e1 + a2 * e2, b1 * e1 + b2 * e2
    if len(balls) == 3:
        u = aa / (sqrt(ab * ab + (1 - bb) * aa) - ab)
        w2 = a2 + u * b2
        w1 = a1 + u * b1 - l21 * w2
        return u, (1 - w1 - w2, w1, w2)

    x, y, z, r = balls[3]
    x3, y3, z3, e3 = x - x0, y - y0, z - z0, r - r0
    l31 = (x1 * x3 + y1 * y3 + z1 * z3) / g11
    h3 = (x3 * x3 + y3 * y3 + z3 * z3 - e3 * e3) / 2 - l31 * h1
    x3, y3, z3, e3 = x3 - l31 * x1, y3 - l31 * y1, z3 - l31 * z1, e3 - l31 * e1
    l32 = (x2 * x3 + y2 * y3 + z2 * z3) / g22
    x3, y3, z3, e3, h3 = x3 - l32 * x2, y3 - l32 * y2, z3 - l32 * z2, e3 - l32 * e2, h3 - l32 * h2
    g33 = x3 * x3 + y3 * y3 + z3 * z3
    a3, b3 = h3 / g33, e3 / g33
    aa, ab, bb = aa + a3 * h3, ab + a3 * e3, bb + b3 * e3
    u = aa / (sqrt(ab * ab + (1 - bb) * aa) - ab)
    w3 = a3 + u * b3
    w2 = a2 + u * b2 - l32 * w3
    w1 = a1 + u * b1 - l21 * w2 - l31 * w3
    return u, (1 - w1 - w2 - w3, w1, w2, w3)


def weighted_center(balls: Sequence[Ball], weights: Sequence[Any]) -> tuple[Any, Any, Any]:
    """Return sum_i weight_i centre_i."""
    x = y = z = 0
    for ball, weight in zip(balls, weights, strict=True):
        x, y, z = x + weight * ball[0], y + weight * ball[1], z + weight * ball[2]
    return x, y, z
