import threading
import time

import pytest

from dikin.kernels.runtime.background import side_by_side
from dikin.kernels.runtime.deadline import OutOfTimeError, deadline


@pytest.mark.parametrize("threads", [1, 2, 3, 9])
def test_results_come_in_the_order_of_the_jobs(threads):
    assert side_by_side([lambda k=k: k * k for k in range(5)], threads) == [0, 1, 4, 9, 16]


def test_two_jobs_run_at_the_same_time():
    meeting = threading.Barrier(2, timeout=60)
    assert sorted(side_by_side([meeting.wait, meeting.wait], 2)) == [0, 1]


def test_an_error_on_another_thread_reaches_the_caller():
    with pytest.raises(ZeroDivisionError):
        side_by_side([lambda: 1, lambda: 1 / 0], 2)


def test_the_deadline_ends_the_wait_for_a_job_that_does_not_look_at_it():
    caller = threading.get_ident()
    meeting = threading.Barrier(2, timeout=60)
    released = threading.Event()

    def job():
        meeting.wait()
        if threading.get_ident() != caller:
            released.wait()

    with deadline(time.perf_counter()), pytest.raises(OutOfTimeError):
        side_by_side([job, job], 2)
    released.set()
