"""The results' flags explained, and files to take away."""

from collections import Counter
from typing import Any

import pandas as pd

from starfathom.core.catalogue.output.write import as_bytes, unit_of
from starfathom.core.fitting.results import FLAGS
from starfathom.core.formats.record import record_of
from starfathom.core.formats.source import LARGEST_UPLOAD
from starfathom.core.support.errors import InputError
from starfathom.dashboard.state.outcomes import Outcome
from starfathom.dashboard.widgets import form
from starfathom.dashboard.widgets.form import Row

# By format: its name, and its files' ending.
DOWNLOADS = {
    "csv": ("CSV", "csv"),
    "ecsv": ("ECSV", "ecsv"),
    "fits": ("FITS", "fits"),
    "votable": ("VOTable", "vot"),
    "parquet": ("Parquet", "parquet"),
}
SHOWN = (
    "distance_mean",
    "distance_sd",
    "mh_mean",
    "age_p50",
    "mass_mean",
    "radius_mean",
    "n_modes",
    "chi2_min",
)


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
