"""Every public function, class and method documents its arguments, and has an example that runs."""

import doctest
import inspect
import re

import pandas as pd
import pytest

import starfathom
from starfathom.core.fitting.posterior import Posterior
from starfathom.core.tuning.tuner import Tuning

NAMES = {name: getattr(starfathom, name) for name in starfathom.__all__}
PUBLIC = NAMES | {"Posterior": Posterior, "Tuning": Tuning, "Setup.replace": NAMES["Setup"].replace}
PUBLIC |= {
    f"{owner.__name__}.{name}": getattr(owner, name)
    for owner in (starfathom.Setup, Posterior, Tuning)
    for name in vars(owner)
    # A setup calls its own `check`.
    if inspect.isroutine(getattr(owner, name)) and name[0] != "_" and name != "check"
}


@pytest.mark.parametrize("name", PUBLIC)
def test_a_public_name_describes_its_arguments_and_its_example_runs(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    thing = PUBLIC[name]
    text = inspect.getdoc(thing)
    if inspect.isfunction(thing) or inspect.ismethod(thing):
        for argument in inspect.signature(thing).parameters.keys() - {"self"}:
            assert re.search(rf"^(\w+, )*\**{argument}(, \w+)*( : |$)", text, re.M), argument
    example = doctest.DocTestParser().get_doctest(text, NAMES | {"pd": pd}, name, None, 0)
    failed, tried = doctest.DocTestRunner().run(example)
    assert tried and not failed
