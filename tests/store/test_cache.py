import pytest

from grantline.store.cache import ENTRIES, SECONDS, Cache, clear_all


@pytest.mark.parametrize(
    ("age", "served"), [(0, "old"), (SECONDS - 1, "old"), (SECONDS, "new"), (-1, "new")]
)
def test_it_serves_nothing_stale_even_if_the_clock_goes_back(age, served):
    cache = Cache(iter([100, 100 + age, 100 + age]).__next__)
    cache.get("a", lambda: "old")
    assert cache.get("a", lambda: "new") == served


@pytest.mark.parametrize(
    ("others", "value", "served"),
    [(ENTRIES - 1, "found", "old"), (ENTRIES, "found", "new"), (ENTRIES, None, "old")],
)
def test_it_is_bounded_and_misses_push_nothing_out(others, value, served):
    cache = Cache(lambda: 0)
    cache.get("a", lambda: "old")
    for number in range(others):
        cache.get(str(number), lambda: value)
    assert cache.get("a", lambda: "new") == served


def test_the_local_stack_can_empty_every_cache():
    caches = [Cache(lambda: 0) for _ in range(2)]
    for cache in caches:
        cache.get("a", lambda: "old")
    clear_all()
    assert [cache.get("a", lambda: "new") for cache in caches] == ["new", "new"]
