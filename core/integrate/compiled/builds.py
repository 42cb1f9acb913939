"""The two forms in which the kernel is compiled, each when it is first needed.

They have one source. A setup and its observables choose the form, and the stars' values never do.
"""

from typing import NamedTuple

from numba.core.codegen import get_host_cpu_features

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


# Two packets abreast give the same results. They fill the vectors of AVX-512, and are 10% slower
# than one under AVX2, for want of registers.
PLAIN = Build(_Extras(), (0, 0) if "+avx512f" in get_host_cpu_features() else (0,))
# Here two would have to share their nodes in A_V and their classes of companion, and the results
# would depend on the processor.
FULL = Build(_Nothing(), (0,))


def build_for(batch: Batch, joint: bool) -> Build:
    has_companions = batch.companion_shares.shape[1] > 1
    tables = batch.dust.ratios, batch.regression, batch.phi_rows
    is_plain = not (joint or has_companions or batch.is_quick or batch.traits.any())
    return PLAIN if is_plain and not any(map(len, tables)) else FULL
