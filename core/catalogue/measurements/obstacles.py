"""What stands between a file and its fit, found from its first rows before any long work."""

from starfathom.core.catalogue.catalogue_file import CatalogueFile
from starfathom.core.catalogue.measurements.lacking_errors import MissingErrors
from starfathom.core.catalogue.measurements.observations import observations
from starfathom.core.setup import Setup, with_fallback
from starfathom.core.support.errors import InputError

_MOST_STEPS = 20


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


def remedy(catalogue: CatalogueFile, setup: Setup) -> list[str]:
    """Options, as a command's words, that have been tried and clear the way. Empty if none do.

    An answer may raise a new need, as a chosen column does that has no errors, and it is met too.
    """
    words: list[str] = []
    for _ in range(_MOST_STEPS):
        try:
            if not catalogue.questions(setup.use):
                observations(catalogue.head(), setup)
                return words
            if not (answer := catalogue.answer(setup.use)):
                return []
            words += answer
            choices = catalogue.choices.answered(answer)
            catalogue = CatalogueFile(catalogue.name, catalogue.own_table, choices)
        except MissingErrors as missing:
            for name, error in missing.errors.items():
                setup = with_fallback(setup, name, error)
                words += ["--error", f"{name}={error}"]
        except InputError:
            return []
    return []
