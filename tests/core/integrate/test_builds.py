"""The kernel's compiled forms against one another."""

import numpy as np
import pytest
from departures import departures

from starfathom import Setup, fit, mock
from starfathom.core.integrate.compiled import builds, integrator, kernel


@pytest.fixture
def chosen(monkeypatch):
    """The forms that fits have asked for."""
    found = set()

    def noted(*given):
        found.add(build := builds.build_for(*given))
        return build

    monkeypatch.setattr(kernel, "build_for", noted)
    return found


@pytest.mark.parametrize("preset", ["rave", "gcs"])
def test_every_form_gives_the_same_results_on_any_processor(preset, chosen, monkeypatch):
    stars, setup = mock(300, preset, seed=2), Setup.load(preset).replace(cuts=())
    usual = fit(stars, setup)
    assert chosen == {builds.PLAIN}
    for build in (builds.FULL, builds.PLAIN._replace(abreast=(0, 0))):
        monkeypatch.setattr(builds, "PLAIN", build)
        assert max(departures(usual, fit(stars, setup)).values()) < 0.003
        assert build in chosen


@pytest.mark.parametrize(
    ("path", "value"),
    [("dust.scale", 1), ("binaries.fraction", 0.4), ("models.shortcuts", True)],
)
def test_what_the_plain_form_leaves_out_takes_the_full_one(path, value, chosen):
    fit(mock(2, "rave"), Setup.load("rave").set(path, value))
    assert chosen == {builds.FULL}


@pytest.mark.parametrize("threads", [None, 1, 2, 64])
@pytest.mark.parametrize("count", [0, 1, 101, 513, 5000])
def test_tasks_hold_each_star_once_and_never_grow(count, threads):
    tasks = [range(count)[task] for task in integrator._tasks(count, threads)]
    assert [star for task in tasks for star in task] == list(range(count))
    assert (np.diff([integrator.STARS_PER_TASK, *map(len, tasks)]) <= 0).all()
