"""CGAL as a contestant. Its driver is compiled on first use."""

import ctypes
import subprocess
import tempfile
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from qsd_sdp.bench.contestants.attempts import Attempt, Missing
from qsd_sdp.bench.contestants.roster import Contestant


@cache
def cgal_library() -> Any:
    with tempfile.TemporaryDirectory() as folder:
        source, binary = Path(__file__).with_name("cgal_driver.cpp"), Path(folder) / "driver.so"
        command = ["c++", "-std=c++17", "-O3", "-march=native", "-DNDEBUG", "-shared", "-fPIC"]
        try:
            subprocess.run(
                [*command, source, "-o", binary, "-lgmp", "-lmpfr"], check=True, capture_output=True
            )
        except (OSError, subprocess.CalledProcessError):
            raise Missing("needs a C++ compiler and CGAL (Debian's libcgal-dev)") from None
        library = ctypes.CDLL(str(binary))
    library.version.restype = ctypes.c_char_p
    return library


def cgal(points: Any) -> Attempt:
    """Run CGAL's Min_sphere_of_spheres_d.

    The driver measures the times itself, and counts copying the spheres as the build stage.
    """
    result = np.zeros(6)
    pointers = [
        array.ctypes.data_as(ctypes.c_void_p) for array in (points.centers, points.priors, result)
    ]
    cgal_library().min_sphere(*pointers, ctypes.c_long(len(points.priors)))
    return Attempt(
        result[0],
        sigma=result[1:4],
        seconds={"build": result[4], "solve": result[5], "verify": 0.0},
    )


def _version() -> str:
    return str(cgal_library().version().decode())


CGAL = Contestant("cgal", ("ball",), cgal, _version)
