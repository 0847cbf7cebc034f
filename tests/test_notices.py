"""Notices can be silenced in one thread without hiding those of another."""

import warnings
from concurrent.futures import ThreadPoolExecutor

import pytest

from qsd_sdp.errors import Notice, notices_silenced, notify


def test_a_notice_points_at_the_caller():
    with pytest.warns(Notice, match="rescaled") as caught:
        notify("rescaled")
    assert caught[0].filename == __file__


def test_silence_holds_only_in_its_own_block_and_thread():
    with warnings.catch_warnings(record=True) as caught, ThreadPoolExecutor(1) as pool:
        warnings.simplefilter("always")
        pool.submit(int).result()  # The thread starts here, so it cannot inherit the silence.
        with notices_silenced():
            with notices_silenced():
                notify("nested")
            notify("inside")
            pool.submit(notify, "another thread").result()
        notify("afterwards")
    assert [str(each.message) for each in caught] == ["another thread", "afterwards"]
