import gc
import weakref

import numpy as np
import pandas as pd
import pytest

from starfathom.dashboard.runtime.shelf import Shelf
from starfathom.dashboard.state.state import Catalogue


class Clock:
    now = 0.0

    def __call__(self):
        return self.now


def upload(megabytes):
    return Catalogue("stars.csv", pd.DataFrame({"V": np.zeros(int(megabytes * 125_000))}))


@pytest.fixture
def clock():
    return Clock()


@pytest.fixture
def shelf(clock):
    return Shelf(clock)


def leave(shelf, clock, visitor, key, megabytes):
    clock.now += 1
    shelf.hold("page", visitor, {key: upload(megabytes)})
    shelf.release("page")


def test_an_upload_is_found_by_its_own_visitor_alone(shelf):
    shelf.hold("page", "ours", {"key": (stars := upload(0.1))})
    assert shelf.find("ours", "key") is stars
    assert shelf.find("theirs", "key") is shelf.find("", "key") is None


def test_the_hour_starts_when_the_last_page_lets_go_and_then_the_upload_is_freed(shelf, clock):
    stars = upload(2)
    for page in ("first", "second"):
        shelf.hold(page, "ours", {"key": stars})
    shelf.release("first")
    clock.now += 10 * 3600
    shelf.sweep()
    assert shelf.find("ours", "key") is stars
    shelf.hold("second", "ours", {})
    clock.now += 3599
    shelf.sweep()
    assert shelf.find("ours", "key") is stars
    watched = weakref.ref(stars)
    del stars
    gc.collect()
    assert watched() is not None
    clock.now += 1
    assert shelf.find("ours", "key") is None
    shelf.sweep()
    assert watched() is None


def test_past_the_budget_whoever_keeps_most_loses_their_oldest(shelf, clock):
    shelf.limit(megabytes=10)
    leave(shelf, clock, "modest", "a", 2)
    for key in "bcd":
        leave(shelf, clock, "greedy", key, 3)
    assert shelf.find("modest", "a")
    assert [key for key in "bcd" if shelf.find("greedy", key)] == ["c", "d"]


def test_an_upload_beyond_the_whole_budget_lasts_while_its_page_does_and_costs_nobody(shelf, clock):
    shelf.limit(megabytes=1)
    leave(shelf, clock, "ours", "small", 0.5)
    shelf.hold("page", "ours", {"large": upload(2)})
    assert shelf.find("ours", "large")
    shelf.release("page")
    assert shelf.find("ours", "small") and not shelf.find("ours", "large")
