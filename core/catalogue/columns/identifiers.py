"""Finding the column that names the stars."""

import re

from starfathom.core.catalogue.columns.first_rows import FirstRows, filled
from starfathom.core.formats.raw import Column
from starfathom.core.values.column_names import is_familiar
from starfathom.core.values.ucds import ucd_words
from starfathom.core.values.vocabulary import key, vocabulary

_NAMED_LIKE_ONE = re.compile(r"(?i)^(?!solution|field|location|pl|row).*([_ ](id|name)$|source_id)")


def id_column(sample: FirstRows) -> Column | None:
    plain, surveys = (
        [key(x) for x in vocabulary()["identifiers"][k]] for k in ("plain", "surveys")
    )
    for name in plain:
        for column in sample:
            if key(column.stem) == name and (name == "id" or _names_stars(column, sample)):
                return column
    for found in (
        [column for column in sample if key(column.stem) in surveys],
        [column for column in sample if _NAMED_LIKE_ONE.match(column.stem)],
    ):
        if found := [column for column in found if _names_stars(column, sample)]:
            return max(found, key=lambda column: filled(sample.raw(column.name)).sum())
    for column in sample:
        if {"meta.id", "meta.main"} == set(ucd_words(column.ucd)) and _names_stars(column, sample):
            return column
    first = next(iter(sample))
    is_words = len(sample.unreadable(first.name)) > len(sample) / 2
    return first if is_words and not is_familiar(first.name) else None


def id_columns(sample: FirstRows, chosen: Column | None = None) -> list[Column]:
    """All that may name the stars in some scheme, with the one that results carry first."""
    listed = {key(name) for names in vocabulary()["identifiers"].values() for name in names}
    others = [
        column
        for column in sample
        if key(column.stem) in listed
        or _NAMED_LIKE_ONE.match(column.stem)
        or ucd_words(column.ucd)[:1] == ["meta.id"]
    ]
    # A field's or a survey's name is shared by most of the rows.
    fewest = min(len(sample), max(2, len(sample) / 20))
    others = [x for x in others if len(sample.raw(x.name).unique()) >= fewest]
    return list(dict.fromkeys(filter(None, [chosen or id_column(sample), *others])))


def _names_stars(column: Column, sample: FirstRows) -> bool:
    """Source is as often a paper as a star, and then it is words that many rows share."""
    distinct = len(sample.raw(column.name).unique())
    cited = key(column.stem) == "source" and distinct <= len(sample.unreadable(column.name)) / 2
    return not cited and not sample.is_blank(column.name)
