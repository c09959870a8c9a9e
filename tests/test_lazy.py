"""Results that are worked out on first use."""

import threading
from concurrent.futures import ThreadPoolExecutor

from rfsrc.utils.lazy import cached_property


def test_two_objects_work_out_a_result_at_once_and_each_keeps_its_own():
    meeting = threading.Barrier(2, timeout=10)

    class Guest:
        @cached_property
        def place(self):
            return meeting.wait()

    guests = [Guest(), Guest()]
    with ThreadPoolExecutor(2) as pool:
        places = list(pool.map(lambda guest: guest.place, guests))
    assert sorted(places) == [0, 1]
    assert [guest.place for guest in guests] == places
