import threading
import time
from contextlib import nullcontext

import pytest

from grantline.store import overlap
from grantline.store.cache import Cache


def test_a_started_read_is_taken_once_and_never_by_a_later_request():
    with overlap.OneRequest():
        overlap.start("a", lambda: "early")
        overlap.start("b", lambda: "early")
        assert [overlap.take("a", lambda: "new") for _ in range(2)] == ["early", "new"]
    with overlap.OneRequest():
        assert overlap.take("b", lambda: "new") == "new"


def test_nothing_is_under_way_when_a_request_ends_even_if_it_fails():
    released, done = threading.Event(), []

    def request():
        with overlap.OneRequest():
            overlap.start("unused", lambda: done.append(released.wait(30)))
            overlap.together(
                lambda: released.set() or 1 / 0, lambda: done.append(released.wait(30))
            )

    with pytest.raises(ZeroDivisionError):
        request()
    assert done == [True, True]


def test_a_cache_keeps_what_it_prefetched_even_if_that_request_did_not_use_it():
    cache = Cache(lambda: 0)
    with overlap.OneRequest():
        cache.prefetch("a", lambda: "early")
    assert cache.get("a", lambda: "new") == "early"


def test_no_more_reads_are_started_than_can_run_at_once():
    with overlap.OneRequest():
        for name in range(20):
            overlap.start(name, lambda: "early")
        assert [overlap.take(name, lambda: "new") for name in range(20)].count("early") == 9


@pytest.mark.parametrize("context", [overlap.OneRequest, nullcontext])
def test_a_call_that_nothing_depends_on_is_made_once_and_awaited(context):
    done = []
    with context():
        overlap.meanwhile(lambda: done.append(time.sleep(0.05)))
    assert len(done) == 1


def test_a_failure_waits_for_the_calls_beside_it():
    done = []
    with overlap.OneRequest():
        with pytest.raises(ZeroDivisionError):
            overlap.together(lambda: 1 / 0, lambda: done.append(time.sleep(0.05)))
        assert len(done) == 1


def test_after_a_request_nothing_is_read_early_and_a_failure_stops_the_rest():
    done = []
    with overlap.OneRequest():
        pass
    overlap.start("a", lambda: "early")
    with pytest.raises(ZeroDivisionError):
        overlap.together(lambda: 1 / 0, lambda: done.append("second"))
    assert (overlap.take("a", lambda: "new"), done) == ("new", [])
