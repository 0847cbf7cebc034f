import os

import pytest
from hypothesis import settings
from typer.testing import CliRunner

from qsd_sdp.cli import app
from tests.browser import pages

os.environ["MPLBACKEND"] = "Agg"
# Parallel workers inherit this. With competing BLAS threads, a test can take four times as long.
os.environ.setdefault("OMP_NUM_THREADS", "1")
settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=60, database=None)
settings.load_profile("seeded")


@pytest.fixture
def qsd():
    """Run the command in this process. An exception that escapes it fails the test."""

    def run(*words, stdin=None):
        return CliRunner().invoke(app, list(map(str, words)), input=stdin, catch_exceptions=False)

    return run


@pytest.fixture
def write(tmp_path):
    def put(name, content):
        path = tmp_path / name
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return put


@pytest.fixture(scope="module")
def chromium():
    with pages.launched() as browser:
        yield browser
