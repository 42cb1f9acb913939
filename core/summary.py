"""The few lines that close a fit."""

from collections import Counter

import numpy as np
import pandas as pd

from starfathom.core.catalogue.observations import available_columns, used_columns
from starfathom.core.diagnostics import against_parallax, against_truth, scatter
from starfathom.core.setup import Setup


def closing_summary(
    result: pd.DataFrame, catalogue: pd.DataFrame, setup: Setup, seconds: float
) -> str:
    used = list(setup.use or used_columns(catalogue, setup))
    fitted = result["distance_mean"].notna()
    lines = [*catalogue.attrs.get("notes", ()), *result.attrs.get("notes", ())]
    lines.append(
        f"Fitted {fitted.sum():,} of {len(result):,} stars in {seconds:.1f} s, using {' '.join(used)}."
    )
    flags: Counter[str] = Counter()
    for words, count in result["flag"].value_counts().items():
        flags.update(dict.fromkeys(filter(None, words.split("|")), count))
    if flags:
        lines.append(
            "Flags: " + ", ".join(f"{name} {n:,}" for name, n in flags.most_common()) + "."
        )
    if not fitted.any():
        return "\n".join(lines)
    precision = np.nanmedian(result["distance_sd"] / result["distance_mean"])
    lines.append(
        f"Median distance {result['distance_mean'].median():,.0f} pc; median σ/distance {precision:.2f}."
    )
    if truth := against_truth(result, catalogue, "distance"):
        lines.append(f"Distance residuals against the truth: {scatter(truth.normalised)}.")
    if "parallax" in used:
        lines.append("The parallaxes were fitted, so they are no independent check.")
    elif (check := against_parallax(result, catalogue)) and np.isfinite(check.normalised).any():
        lines.append(f"Parallax residuals against the file's: {scatter(check.normalised)}.")
    elif "parallax" in available_columns(catalogue):
        lines.append("The file's parallaxes have no errors, so they were not compared.")
    return "\n".join(lines)
