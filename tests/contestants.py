"""Users' solvers for the benchmark harness: one right, and several that fail in different ways."""

import os
import time

import numpy as np

from qsd_sdp import solve


def right(ensemble):
    found = solve(ensemble)
    return found.povm, found.sigma


def conjugated(ensemble):
    povm, sigma = right(ensemble)
    return povm.conj(), sigma


def withholds(ensemble):
    return None, solve(ensemble).sigma


def is_empty(ensemble):
    return None, None


def hangs(ensemble):
    time.sleep(600)


def dies(ensemble):
    os._exit(3)


def hoards(ensemble):
    ballast = np.ones(10**8)
    time.sleep(600)
    return ballast
