"""A run over files that stops part of the way through, as at Ctrl+C."""

import pytest

from starfathom import fit_files


def interrupt(source, output, setup="rave", **join):
    done = []

    def progress(count):
        done.append(count)
        if sum(done) > 350:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        fit_files(source, output, setup, progress=progress, **join)
