"""What stands between a file and its fit, found from its first rows before any long work."""

from starfathom.core.catalogue.measurements.observations import observations
from starfathom.core.catalogue.read import CatalogueFile
from starfathom.core.setup import Setup
from starfathom.core.support.errors import InputError


def obstacles(catalogue: CatalogueFile, setup: Setup) -> list[str]:
    """Open questions about its columns, and whatever the setup needs that it lacks."""
    found, head = catalogue.questions(setup.use), catalogue.head()
    # With a stand-in for a missing position, whatever else is missing is named at the same time.
    for table in (head, head.assign(l=0.0, b=0.0)):
        try:
            observations(table, setup)
            break
        except InputError as error:
            found.append(str(error))
    return list(dict.fromkeys(found))
