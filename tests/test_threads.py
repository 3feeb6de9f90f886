import threading
import time

import pytest

from turbine_dag.threads import side_by_side, until_given_up


def test_results_come_in_order_whichever_ends_first():
    def work(number):
        time.sleep(0.01 * (3 - number))
        return number

    assert list(side_by_side(work, range(4))) == [0, 1, 2, 3]


def test_an_error_stops_a_long_piece_beside_it():
    started, ended = threading.Event(), []

    def work(is_long):
        if not is_long:
            started.wait()
            raise OSError("disk full")
        for _ in until_given_up(range(10_000)):
            started.set()
            time.sleep(0.001)
        ended.append(True)

    with pytest.raises(OSError, match="disk full"):
        list(side_by_side(work, [False, True]))
    assert not ended
