"""Reading what a program holds. It goes the way of a file, and only once.

A frame that was read remembers its columns in `attrs`, so that what the reader or its user settled
is not opened again. A column that was added since is read then.
"""

from collections.abc import Iterable
from typing import Any

import pandas as pd

from starfathom.core.catalogue.catalogue_file import CatalogueFile, as_read
from starfathom.core.catalogue.columns.choices import Choices
from starfathom.core.catalogue.columns.first_rows import NoRows
from starfathom.core.catalogue.columns.kept import free_names
from starfathom.core.formats.memory import is_one_star, memory_table
from starfathom.core.support.errors import InputError
from starfathom.core.values.column_names import REMARKS, is_familiar, is_ours, is_value
from starfathom.core.values.observables import is_band, is_colour

NAME = "The catalogue"
_MOST_NAMED = 12
_SURE_UNITS = {"ra": "deg", "parallax": "mas"}  # which the reader might doubt a second time


def read_held(source: Any, choices: Choices, use: Iterable[str] | None = None) -> pd.DataFrame:
    """The stars, which may be the very frame that was given. `use` is what will be fitted."""
    one_star = is_one_star(source)
    if isinstance(source, pd.Series) and {"seen", "filled"} & set(source.attrs):
        attrs, source = source.attrs, pd.DataFrame([dict(source)])
        source.attrs = attrs
    is_frame = isinstance(source, pd.DataFrame)
    if is_frame and not len(source):
        raise NoRows(f"{NAME} has no rows.")
    if is_frame and choices == Choices() and "filled" in source.attrs:
        return source  # a chunk of a file
    if is_frame and choices == Choices() and "seen" in source.attrs:
        stars = _with_additions(source, use)
    else:
        stars = _opened(source, choices, use).whole()
        stars = stars.set_axis(source.index) if is_frame else stars
    return _as_one_star(stars) if one_star else stars


def _opened(source: Any, choices: Choices, use: Iterable[str] | None) -> CatalogueFile:
    file = CatalogueFile(NAME, memory_table(source), choices)
    file.require_matches()
    if questions := file.questions(use):
        raise InputError("\n".join(questions))
    file.warn(use)
    return file


def _with_additions(frame: pd.DataFrame, use: Iterable[str] | None) -> pd.DataFrame:
    seen = set(frame.attrs["seen"])
    added = [str(x) for x in frame if x not in seen and not str(x).startswith("true_")]
    if not added and not frame.columns.has_duplicates:
        return frame
    notes = list(frame.attrs.get("notes", ()))
    if not any(is_familiar(x) or is_ours(x) for x in added) and not frame.columns.has_duplicates:
        stars = frame.copy(deep=False)
        return as_read(stars, [*notes, *_ignored(added)], frame.attrs)
    ours = {x for x in seen if is_ours(x) or x in REMARKS or x.startswith("true_")}
    carried = [name for name in dict.fromkeys(frame) if name in seen - ours]
    visible = frame.drop(columns=carried)
    once = visible.loc[:, ~visible.columns.duplicated(keep=False)]
    settled = {x: x for x in once if x in seen and is_value(x) and once[x].notna().any()}
    units = {x: unit for x, unit in _SURE_UNITS.items() if x in seen and x in once}
    file = _opened(visible, Choices(settled, units), use)
    stars = file.whole().set_axis(frame.index)
    sources = stars.attrs["sources"] | frame.attrs.get("sources", {})
    about = stars.attrs | {"sources": sources}
    stars = pd.concat([stars, frame[carried].rename(columns=free_names(carried, stars))], axis=1)
    new = {x.removesuffix("_err") for x, y in file.map.recipes.items() if {*y.sources} - seen}
    if described := [file.map.describe(name) for name in file.map.recipes if name in new]:
        notes.append(f"Read from columns that were added: {'; '.join(described)}.")
    notes += [*file.map.notes, *_ignored([x for x in file.ignored if x in added])]
    return as_read(stars, list(dict.fromkeys(notes)), about)


def _ignored(added: list[str]) -> list[str]:
    return [f"Added, and ignored: {', '.join(added[:_MOST_NAMED])}."] if added else []


def _as_one_star(star: pd.DataFrame) -> pd.DataFrame:
    """A row's gaps are that star's, and are flagged as they are in its catalogue."""
    hints = star.attrs.get("hints", {})
    blank = [name for name, hint in hints.items() if hint.endswith(" is empty")]
    star = star.assign(**dict.fromkeys(blank, float("nan")))
    # One with neither a value nor errors stays out, unless a fit could do without those errors.
    has_temperature = any(star[x].notna().any() for x in ("teff", "logteff") if x in star)
    filled = [
        name
        for name in filter(is_value, star)
        if f"{name}_err" in star
        or star[name].notna().any()
        or is_band(name)
        or (is_colour(name) and has_temperature)
    ]
    star.attrs = star.attrs | {"filled": tuple(filled)}
    return star
