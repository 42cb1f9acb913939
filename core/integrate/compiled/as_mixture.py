"""One star's weighed patches, as a Mixture."""

from itertools import count

import numpy as np

from starfathom.core.integrate import layout as at
from starfathom.core.integrate.compiled.kernel import Weighed
from starfathom.core.integrate.mixture import Mixture
from starfathom.core.support.arrays import Array
from starfathom.core.support.jit.decorators import kernel
from starfathom.core.support.jit.lanes import WIDTH

_LIGHTEST = 1e-7  # the kernel leaves weights relative to the heaviest blob's


def mixture_of(weighed: Weighed, has_dust: bool, has_binaries: bool) -> Mixture:
    kept = np.flatnonzero(weighed.found[:, at.LOG_WEIGHT] > _LIGHTEST)
    blobs = np.empty((at.N_FOUND, len(kept)), np.float32)
    _copy(weighed.found, kept, blobs)
    component, packet = weighed.origin[:, [at.FROM_COMPONENT, at.FROM_PACKET]].T
    fields = dict(zip(("modulus", *at.STELLAR, *at.LOG_SIZES), count(at.MODULUS, 2)))
    if has_dust:
        fields["av"] = at.AV
    return Mixture(
        weight=blobs[at.LOG_WEIGHT].astype(float),
        component=component.take(kept // WIDTH),
        patch=packet.take(kept // WIDTH) * WIDTH + kept % WIDTH,
        clump=blobs[at.CLUMP_SHARE] > 0.5,
        mean={name: blobs[field] for name, field in fields.items()},
        variance={name: blobs[field + 1] for name, field in fields.items()},
        binary=blobs[at.BINARY] if has_binaries else None,
    )


@kernel
def _copy(found: Array, kept: Array, blobs: Array) -> None:
    for place, blob in enumerate(kept):
        for field in range(at.N_FOUND):
            blobs[field, place] = found[blob // WIDTH, field, blob % WIDTH]
