"""The three forms in which the kernel is compiled, each when it is first needed.

They have one source. A setup and its observables choose the form, and the stars' values never do.
"""

from typing import NamedTuple

from starfathom.core.integrate.layout import Batch


class _Nothing(NamedTuple):
    nothing: int = 0


class _Extras(NamedTuple):
    """The fields of the kernel's records that the paper's own kind of survey has no use for."""

    dust: int = 0
    glare: int = 0
    pools: int = 0
    is_quick: int = 0
    traits: int = 0
    regression: int = 0
    phi_rows: int = 0
    joint: int = 0


class Build(NamedTuple):
    """Only the types of these count: numba compiles once for each."""

    blank: _Nothing | _Extras  # as `by_address` takes it
    abreast: tuple[int, ...]  # as in `StarContext`


PLAIN = Build(_Extras(), (0, 0))
PAIRED = Build(_Nothing(), (0, 0))
# Two packets abreast share their nodes in A_V and their classes of companion. That is no less
# accurate, but it moves results by about 0.01σ, and a setup without shortcuts repeats its runs.
SINGLE = Build(_Nothing(), (0,))


def build_for(batch: Batch, joint: bool) -> Build:
    if len(batch.dust.ratios) or batch.companion_shares.shape[1] > 1:
        return PAIRED if batch.has_shortcuts else SINGLE
    extras = batch.traits.any(), len(batch.regression), len(batch.phi_rows), batch.has_shortcuts
    return PAIRED if joint or any(extras) else PLAIN
