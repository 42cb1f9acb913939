"""Stars that were read, made ready to be written and read again."""

from contextlib import suppress

import pandas as pd

from starfathom.core.catalogue.catalogue_file import CatalogueFile
from starfathom.core.catalogue.columns.choices import Choices
from starfathom.core.catalogue.columns.first_rows import ROWS
from starfathom.core.catalogue.columns.kept import free_names
from starfathom.core.formats.memory import memory_table
from starfathom.core.support.errors import InputError
from starfathom.core.values.column_names import REMARKS, is_ours, meaning


def with_left_out_marked(stars: pd.DataFrame) -> pd.DataFrame:
    """A column that was left out gets `input_` before its name, if a new reading would take it."""
    others = {x for x in map(str, stars) if not (is_ours(x) or x in REMARKS or x[:5] == "true_")}
    with suppress(InputError):  # what cannot be read again takes nothing
        while others and (taken := others & _noticed(stars.head(ROWS))):
            stars = stars.rename(columns=free_names(stars, taken))
            others -= taken
    return stars


def _noticed(stars: pd.DataFrame) -> set[str]:
    """The columns that the reader would use, or would ask about."""
    file = CatalogueFile("The stars", memory_table(stars), Choices())
    meanings = {column.name: meaning(column.stem) for column in file.sample}
    asked = {name for name, found in meanings.items() if found and found.ours in file.map.questions}
    return {*file.map.sources, *asked}
