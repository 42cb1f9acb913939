"""Observables that came after the first setups were stored, and when a fit takes them unasked.

A setup with no `use` fits what a file has. To repeat its run, it must go on ignoring what it could
not fit when it was written: so each of these is fitted only if the setup's `also_use` names it.
"""

from starfathom.core.setup import Setup
from starfathom.core.values.observables import LATER, OTHER_BANDS, band_terms, plain_name


def later_parts(setup: Setup, name: str) -> list[str]:
    """Those of LATER that an observable is, or is made of."""
    parts = [part for part in band_terms(name) or [plain_name(name)] if part in LATER]
    if setup.models.files is None:
        return parts
    # A user's isochrones could always carry these, and a setup knows a band that it describes.
    known = {*OTHER_BANDS, *(band.name for band in setup.models.bands)}
    return [part for part in parts if part not in known]


def is_known_to(setup: Setup, name: str) -> bool:
    """Whether a setup with no `use` would fit an observable."""
    return set(later_parts(setup, name)) <= set(setup.also_use)
