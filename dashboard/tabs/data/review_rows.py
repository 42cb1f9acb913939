"""The controls that correct how a file is read, and what each of them does to the draft."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

from starfathom.core.catalogue.catalogue_file import CatalogueFile
from starfathom.core.catalogue.columns.mapping import PLACES
from starfathom.core.catalogue.matching import RADIUS
from starfathom.core.catalogue.output.write import unit_of
from starfathom.core.catalogue.pieces import choose_table, table_title
from starfathom.core.formats.numbers import as_text
from starfathom.core.setup import errors_of
from starfathom.core.support.errors import InputError
from starfathom.core.values import observables
from starfathom.core.values.column_names import is_ours, is_value
from starfathom.core.values.observables import (
    BANDS,
    ERRORLESS,
    INDICES,
    LATER_BANDS,
    PAN_STARRS,
    SEISMIC,
    SKYMAPPER,
    SLOAN,
    canonical,
)
from starfathom.dashboard.editors.fields import COLOURS
from starfathom.dashboard.state.draft import Draft, Review, only_of, without_options
from starfathom.dashboard.widgets import form
from starfathom.dashboard.widgets.form import Row

PREVIEWS = {"read": "As it is read", "file": "As in the file"}
_LABELS = {
    "id": "Id",
    "ra": "RA",
    "dec": "Dec",
    "l": "l",
    "b": "b",
    "av": "A_V",
    "ebv": "E(B−V)",
    "alpha": "[α/Fe]",
    "pmra": "μ in RA",
    "pmdec": "μ in Dec",
    "rv": "Radial vel.",
    "ruwe": "RUWE",
    "nu_eff_used_in_astrometry": "Gaia's ν_eff",
    "pseudocolour": "Pseudocolour",
    "ecl_lat": "Ecliptic lat.",
    "astrometric_params_solved": "Gaia's solution",
}
_ADDABLE = (
    *(*PLACES, "teff", "logteff", *BANDS, *LATER_BANDS, *COLOURS, *INDICES, "parallax", *SEISMIC),
    *("av", "ebv", "alpha", "pmra", "pmdec", "rv", *ERRORLESS, "D51", "GRVS"),
)
_SYSTEMS = {"Sloan": SLOAN, "Pan-STARRS": PAN_STARRS, "SkyMapper": SKYMAPPER}
_NONE, _PROPOSED, _COLUMN = "none", "proposed", "column:"
_PREVIEW_ROWS, _PREVIEW_COLUMNS = 6, 200


def mapping_rows(review: Review) -> list[Row]:
    draft, file = review.draft, review.file
    rows = [form.text(draft.source.name, "heading")]
    if len(draft.tables) > 1:
        tables = {str(k): table_title(table) for k, table in enumerate(draft.tables, start=1)}
        is_one = file is not None and file.own_table in draft.tables
        chosen = str(draft.tables.index(file.own_table) + 1) if file and is_one else ""
        unchosen = f"{file.own_table.name}, row by row" if file and not is_one else "Choose…"
        rows.append(form.choice("Table", "data_table", "", chosen, {"": unchosen} | tables))
    if file is None:
        return rows
    names = _row_names(draft, file)
    heads = ("Use", "The file's column", "Its unit", "Its error", "Or this error")
    own = [band.name for band in review.setup.models.bands]
    others = {name: _label(name) for name in (*_ADDABLE, *own) if name not in names}
    place = " ".join(f"{angle:g}" for angle in draft.choices.position or ())
    return [
        *rows,
        *_join_rows(draft, file),
        form.strip(*(form.text(head, "note") for head in heads), look="mapping"),
        *(_mapping_row(name, review, file) for name in names),
        *_system_rows(file),
        form.strip(
            form.menu("Add a quantity…", "data_add", others),
            form.entry("One RA and Dec for all (deg)", "data_position", "", place),
        )
        | {"key": "more"},
    ]


def _join_rows(draft: Draft, file: CatalogueFile) -> list[Row]:
    if (join := draft.choices.join) is None:
        return []
    said = str(file.joined.report) if file.joined else f"{join.other.name} is not joined yet."
    radius = "" if join.radius is None else f"{join.radius:g}"
    controls = form.strip(
        form.entry("Match on (NAME or FIRST=SECOND)", "data_join_on", "", join.on or ""),
        form.entry(f"Or within (″, usually {RADIUS:g})", "data_join_radius", "", radius),
        form.button("Remove second table", "data_unjoin"),
    )
    return [form.text(said, key="joined"), controls | {"key": "join"}]


def problem_rows(review: Review, doubts: Sequence[str] = ()) -> list[Row]:
    """`doubts` are what the stars say against the mapping. They stand in no fit's way."""
    if not review.problems:
        advice = "You can untick a column below, choose another, or fit as it is."
        return [form.text(f"{doubt} {advice}", "problem") for doubt in doubts]
    text = " ".join(review.problems)
    if review.file and review.draft.joined and not review.file.joined:
        text += " Say below what to match on, or within what radius."
    elif review.file:
        text += " Settle this below: choose a column, type an error, or untick."
    return [form.text(text, "problem")]


def _system_rows(file: CatalogueFile) -> list[Row]:
    """Buttons that move all of a file's griz from one system to another."""
    recipes = file.map.recipes
    found = {title: [x for x in bands if x in recipes] for title, bands in _SYSTEMS.items()}
    found = {title: bands for title, bands in found.items() if bands}
    if len(found) != 1:
        return []
    ((current, bands),) = found.items()
    columns = {band[0]: recipes[band].sources[0] for band in bands}
    buttons = []
    for title, system in _SYSTEMS.items():
        moved = {band: columns[band[0]] for band in system if band[0] in columns}
        # A letter that the other system lacks stays as it is.
        moved |= {x: columns[x[0]] for x in bands if all(x[0] != other[0] for other in system)}
        key, pressed = f"data_system:{title}", title == current
        buttons.append(form.button(title, "data_system", "", moved, key=key, pressed=pressed))
    said = form.text(f"The bands {' '.join(columns)} are those of", "note")
    return [form.strip(said, form.strip(*buttons, look="segments")) | {"key": "system"}]


def _label(name: str) -> str:
    return _LABELS.get(name) or observables.label(name)


def _row_names(draft: Draft, file: CatalogueFile) -> list[str]:
    found = [*file.map.recipes, *file.map.questions, *draft.choices.columns, *draft.added]
    names = [name for name in found if is_ours(name) and not name.endswith("_err")]
    place = [x for x in ("ra", "dec", "l", "b") if x in names] or ["ra", "dec"]
    temperature = [x for x in ("teff", "logteff") if x in names] or ["teff"]
    rest = sorted(
        names,
        key=lambda x: _ADDABLE.index(x) if x in _ADDABLE else _ADDABLE.index("parallax") - 0.5,
    )
    return list(dict.fromkeys(["id", *place, *temperature, "logg", "mh", *rest]))


def _mapping_row(name: str, review: Review, file: CatalogueFile) -> Row:
    draft, label, recipes = review.draft, _label(name), file.map.recipes
    present, blank = name in recipes, form.text("")
    used = canonical(name) in map(canonical, review.used)
    column = (
        file.sample.columns.get(recipes[name].sources[0])
        if present and recipes[name].sources
        else None
    )
    unit = draft.choices.units.get(name) or (column and column.unit) or ""
    cells = [
        form.switch(label, "data_use", name, used, disabled=not present)
        if is_value(name) and (name == "clump" or name not in ERRORLESS)
        else form.text(label),
        _column_choice(f"Column of {label}", name, file),
        blank if name == "id" else form.entry(f"Unit of {label}", "data_unit", name, unit),
    ]
    asking = name in file.map.questions or (
        name in PLACES and not present and not file.map.recipes.keys() & set(PLACES)
    )
    if is_value(name) and name not in ERRORLESS:
        given = draft.errors.get(name)
        error = form.entry(
            f"Error of {label} for stars that lack one ({unit_of(name)})",
            "data_error",
            name,
            "" if given is None else f"{given:g}",
            disabled=not present,
        )
        cells += [_column_choice(f"Error of {label}", f"{name}_err", file, not present), error]
        if present and used and f"{name}_err" not in recipes:
            entry = errors_of(review.setup, name)
            asking = bool(review.problems) and entry.fallback is None and entry.law is None
    return form.strip(*cells, look="mapping asking" if asking else "mapping") | {
        "key": f"row:{name}"
    }


def _column_choice(label: str, name: str, file: CatalogueFile, disabled: bool = False) -> Row:
    recipe = file.map.recipes.get(name)
    options = {_NONE: "row number" if name == "id" else "–"}
    if recipe is None:
        chosen = _NONE
    elif len(recipe.sources) == 1 and (not name.endswith("_err") or not recipe.how):
        chosen = _COLUMN + recipe.sources[0]
    else:
        chosen, options[_PROPOSED] = _PROPOSED, str(recipe)
    if name in file.choices.columns:
        options.setdefault(_PROPOSED, "as first proposed")
    options |= {_COLUMN + column: column for column in file.columns}
    return form.choice(label, "data_column", name, chosen, options, disabled=disabled)


def preview_rows(review: Review, which: str) -> list[Row]:
    if (file := review.file) is None:
        return []
    if which == "file":
        cells = file.sample.cells[:_PREVIEW_ROWS]
        names = file.columns[:_PREVIEW_COLUMNS]
        columns = [[x, *as_text(cells[x].combine_chunks()).to_pylist()] for x in names]
    else:
        head = review.head.head(_PREVIEW_ROWS)
        columns = [[x, *map(_cell, head[x])] for x in head]
    notes = [
        *file.warnings(review.setup.use),
        *file.conversions(),
        *file.notes()[2 if file.joined else 1 :],
    ]
    return [
        form.segments("data_preview", "", which, PREVIEWS),
        form.table(zip(*columns, strict=True), "preview"),
        *(form.text(without_options(note), "note") for note in notes),
    ]


def _cell(value: Any) -> str:
    return value if isinstance(value, str) else "–" if value != value else f"{value:.7g}"


def _column(draft: Draft, name: str, value: str) -> Draft:
    # A new column brings its own unit and error.
    stale = {name, f"{name}_err"}
    columns = {ours: theirs for ours, theirs in draft.choices.columns.items() if ours not in stale}
    if value != _PROPOSED:
        columns[name] = None if value == _NONE else value.removeprefix(_COLUMN)
    units = {ours: unit for ours, unit in draft.choices.units.items() if ours not in stale}
    place = None if name in PLACES else draft.choices.position
    return draft.choosing(columns=columns, units=units, position=place)


def _system(draft: Draft, _: str, moved: Any) -> Draft:
    if not isinstance(moved, dict) or not all(isinstance(x, str) for x in moved.values()):
        raise InputError("Choose Sloan, Pan-STARRS or SkyMapper.")
    lettered = {band + end for bands in _SYSTEMS.values() for band in bands for end in ("", "_err")}
    others = {ours: x for ours, x in draft.choices.columns.items() if ours not in lettered}
    return replace(draft, added=tuple(x for x in draft.added if x not in lettered)).choosing(
        columns=others | moved
    )


def _unit(draft: Draft, name: str, unit: str) -> Draft:
    return draft.choosing(units={x: u for x, u in {**draft.choices.units, name: unit}.items() if u})


def _error(draft: Draft, name: str, text: str) -> Draft:
    errors = {ours: error for ours, error in draft.errors.items() if ours != name}
    if text:
        errors[name] = _numbers(text, 1, f"The error of {name} must be a number, such as 0.1.")[0]
    return replace(draft, errors=errors)


def _position(draft: Draft, _: str, text: str) -> Draft:
    advice = "Give an RA and a Dec in degrees, such as 132.85 11.81."
    return draft.choosing(position=tuple(_numbers(text, 2, advice)) if text else None)


def _matching(draft: Draft, on: str | None, radius: float | None) -> Draft:
    join = draft.choices.join
    return draft.choosing(join=replace(join, on=on, radius=radius)) if join else draft


def _join_radius(draft: Draft, _: str, text: str) -> Draft:
    advice = "The radius must be a number of arcseconds, such as 2."
    return _matching(draft, None, _numbers(text, 1, advice)[0] if text else None)


def _unjoin(draft: Draft, *_: Any) -> Draft:
    table = choose_table(draft.source.name, draft.tables, draft.choices.table)
    return replace(draft, choices=only_of(table, draft.choices))


def _numbers(text: str, count: int, advice: str) -> list[float]:
    try:
        words = text.replace("−", "-").replace(", ", " ").replace(",", ".").split()
        found = [float(word) for word in words]
    except ValueError:
        found = []
    if len(found) != count:
        raise InputError(advice)
    return found


# Each is given a control's path and value.
EDITS: dict[str, Callable[[Draft, str, Any], Draft]] = {
    "data_column": _column,
    "data_system": _system,
    "data_unit": _unit,
    "data_error": _error,
    "data_position": _position,
    "data_join_on": lambda draft, _, text: _matching(draft, str(text).strip() or None, None),
    "data_join_radius": _join_radius,
    "data_unjoin": _unjoin,
    "data_use": lambda draft, name, on: replace(draft, ticks={**draft.ticks, name: bool(on)}),
    "data_add": lambda draft, _, name: replace(draft, added=(*draft.added, str(name))),
    "data_table": lambda d, _, k: Draft(d.source, d.tables, d.base, d.base_name).choosing(
        table=k or None, join=d.choices.join
    ),
}
