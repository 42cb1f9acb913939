"""The results as a table to sort and filter, with their flags explained, and files to take away."""

from collections import Counter
from typing import Any

import pandas as pd
import panel as pn
from bokeh.models import NumberFormatter

from starfathom.core.catalogue.record import record_of
from starfathom.core.catalogue.source import LARGEST_UPLOAD
from starfathom.core.catalogue.write import as_bytes, unit_of
from starfathom.core.errors import InputError
from starfathom.core.results import FLAGS
from starfathom.dashboard import form
from starfathom.dashboard.drop_zone import DATA_STYLE
from starfathom.dashboard.form import Row
from starfathom.dashboard.outcomes import Outcome
from starfathom.dashboard.tabs.star_table import TABLE_STYLE

# By format: its name, and its files' ending.
DOWNLOADS = {
    "csv": ("CSV", "csv"), "ecsv": ("ECSV", "ecsv"), "fits": ("FITS", "fits"),
    "votable": ("VOTable", "vot"), "parquet": ("Parquet", "parquet"),
}  # fmt: skip
# Titles are rendered as HTML, so none of them comes from a user.
_COLUMNS = {
    "distance_mean": ("s (pc)", "0,0.0"), "distance_sd": ("σ (pc)", "0,0.0"),
    "mh_mean": ("[M/H]", "0.00"), "logage_mean": ("log age", "0.00"),
    "mass_mean": ("Mass", "0.00"), "n_modes": ("Modes", "0"), "chi2_min": ("χ²", "0.0"),
}  # fmt: skip


def results_table() -> Any:
    words = {"type": "input", "func": "like", "placeholder": "holds…"}
    least = {"type": "number", "func": ">=", "placeholder": "≥"}
    empty = pd.DataFrame(columns=["id", *_COLUMNS, "flag"]).astype({"id": str, "flag": str})
    return pn.widgets.Tabulator(
        shown_columns(empty),
        titles={"id": "Id", "flag": "Flags"} | {x: title for x, (title, _) in _COLUMNS.items()},
        formatters={
            name: NumberFormatter(format=digits, nan_format="–", text_align="right")
            for name, (_, digits) in _COLUMNS.items()
        },
        header_align=dict.fromkeys(_COLUMNS, "right"),
        header_filters={"id": words, "flag": words, **dict.fromkeys(_COLUMNS, least)},
        pagination="remote", page_size=14, show_index=False, disabled=True, selectable=False,
        layout="fit_columns", widths={"id": 160, "flag": 150},
        sizing_mode="stretch_width", stylesheets=[TABLE_STYLE, DATA_STYLE], margin=0,
    )  # fmt: skip


def shown_columns(result: pd.DataFrame) -> pd.DataFrame:
    shown = result[["id", *_COLUMNS, "flag"]].reset_index(drop=True)
    return shown.astype(dict.fromkeys(_COLUMNS, float))


def flag_rows(result: pd.DataFrame) -> list[Row]:
    """How many stars were fitted, and what each flag that was raised means."""
    counts: Counter[str] = Counter()
    for words, count in result["flag"].value_counts().items():
        counts.update(dict.fromkeys(filter(None, words.split("|")), count))
    fitted = result["distance_mean"].notna().sum()
    said = f"{fitted:,} of {len(result):,} stars have a distance. Click a row to see its pdfs."
    notes = [form.text(note, "note") for note in result.attrs.get("notes", ())]
    if not counts:
        return [form.text(f"{said} No star is flagged.", key="fitted"), *notes]
    listed = counts.most_common()
    meanings = [[word, f"{count:,}", FLAGS[word]] for word, count in listed if word in FLAGS]
    if dropped := [f"{x.removeprefix('dropped_')} {n:,}" for x, n in listed if x not in FLAGS]:
        stars = result["flag"].str.contains("dropped_").sum()
        meanings.append(["dropped_…", f"{stars:,}", f"{FLAGS['dropped_']} {'; '.join(dropped)}."])
    table = form.table([["Flag", "Stars", "Meaning"], *meanings], "flags")
    return [form.text(said, key="fitted"), table | {"key": "flags"}, *notes]


def record(outcome: Outcome, run: dict[str, Any]) -> str:
    return record_of(outcome.scene.assumed.to_toml(), run)


def result_file(outcome: Outcome, format: str, with_input: bool, run: dict[str, Any]) -> bytes:
    kept = outcome.catalogue.drop(columns="id", errors="ignore")
    kept = kept if with_input else kept.iloc[:, :0]
    units = {name: unit_of(name) for name in kept}
    content = as_bytes((outcome.result, kept), format, record(outcome, run), units)
    if len(content) > LARGEST_UPLOAD:
        raise InputError(
            f"That file would be {len(content) / 1e6:,.0f} MB, too large for the page to hand "
            "over. Save the setup, and run starfathom fit on the command line."
        )
    return content
