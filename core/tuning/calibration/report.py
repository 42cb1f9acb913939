"""What a calibration found, as tables and in words."""

import numpy as np
import pandas as pd

from starfathom.core.setup import Setup, errors_of
from starfathom.core.tuning.calibration.choice import Choice
from starfathom.core.tuning.calibration.teachers import Teachers

_GAIA_ZERO_POINT = 0.03  # mas, about the size of DR2's and DR3's
_TITLES = {
    "before": "All, before",
    "after": "All, after",
    "far_before": "Farthest third, before",
    "far_after": "Farthest third, after",
}


def tables(choice: Choice | None, start: Setup, found: Setup) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Each parameter that changed, with its error; and their correlations."""
    rows, places = [], []
    covariance = choice.covariance if choice else np.zeros((0, 0))
    sds = np.sqrt(np.diag(covariance))
    for place, k in enumerate(choice.kept if choice else ()):
        assert choice
        term, x, sd = choice.terms[k], choice.point[k], sds[place]
        at_bound = np.isclose(x, term.limits, atol=1e-6).any()
        low, high = term.values(x - sd, found), term.values(x + sd, found)
        for path, _ in term.starts:
            half = float(f"{(high[path] - low[path]) / 2:.3g}")
            first = np.inf if start.get(path) is None else start.get(path)  # Gaussian errors
            rows.append((path, first, found.get(path), half, "at_bound" if at_bound else ""))
            places.append(place)
    table = pd.DataFrame(rows, columns=["parameter", "start", "value", "sd", "flag"])
    table = table.astype(
        {"parameter": str, "start": float, "value": float, "sd": float, "flag": str}
    )
    correlations, paths = covariance / np.outer(sds, sds), list(table["parameter"])
    return table, pd.DataFrame(correlations[np.ix_(places, places)], paths, paths)


def warnings(
    teachers: Teachers, found: Setup, table: pd.DataFrame, residuals: pd.DataFrame
) -> list[str]:
    lines = [*_about_the_references(teachers, found, table)]
    lines += [
        f"{row.parameter} is held at its limit of {row.value:g}, so its sd is only a guide."
        for row in table[(table["flag"] == "at_bound") & (table["value"] != 0)].itertuples()
    ]
    after = residuals.loc["after"]
    wild = after["outliers"] / (after["count"] + after["outliers"])
    if after["dispersion"] > 1.2 + 1 / np.sqrt(after["count"]) or wild > 0.05:
        lines.append(
            "The held-back stars still scatter by more than their errors, so these are too small. "
            "Look for wrong matches, and for errors of the parallaxes that are understated."
        )
    if "far_after" in residuals.index:
        far = residuals.loc["far_after"]
        if abs(far["mean"]) > max(0.25, 3 * far["dispersion"] / np.sqrt(far["count"])):
            lines.append(
                f"Taught by the nearer stars, the farthest third is still off by "
                f"{far['offset']:+.1%}. Trust the calibration less beyond the stars that taught it."
            )
    return lines


def _about_the_references(teachers: Teachers, found: Setup, table: pd.DataFrame) -> list[str]:
    lines, known = [], pd.Series(teachers.known[0]).dropna()
    if teachers.cut is not None and teachers.cut > 0.5:
        lines.append(
            f"The catalogue was evidently cut at parallax / error > {teachers.cut:.2g}, which "
            "keeps the stars that seem near. That is allowed for here, and not in the saved setup. "
            "An uncut sample would teach better."
        )
    elif teachers.cut is not None:
        lines.append(
            "Negative parallaxes were evidently left out of the catalogue, which makes far stars "
            "seem nearer. Calibrate on an uncut sample."
        )
    if teachers.groups is None and known.duplicated(keep=False).sum() > len(teachers) / 2:
        lines.append(
            "Many stars share a known distance, as in clusters, so these errors and held-back "
            "figures flatter. Hold back whole clusters with --group COLUMN."
        )
    if teachers.has_parallaxes and not (
        teachers.by_gaia or errors_of(found, "parallax").zero_point
    ):
        shift = _GAIA_ZERO_POINT / np.average(teachers.guess[0], weights=teachers.worth)
        if shift > 0.015 and len(table):
            lines.append(
                f"The parallaxes' own zero point is taken as 0. If it is −{_GAIA_ZERO_POINT} mas, "
                f"like Gaia's, these distances are {shift:.0%} too far: then start from "
                f"--set errors.parallax.zero_point=-{_GAIA_ZERO_POINT}."
            )
    return lines


def figure_rows(residuals: pd.DataFrame) -> pd.DataFrame:
    """The held-back figures as text."""
    rows = [
        {
            "Held-back stars": _TITLES[str(name)],
            "Count": f"{row['count'] + row['outliers']:,.0f}",
            "Offset": f"{row['offset']:+.1%} ± {row['offset_sd']:.1%}",
            "Scatter": f"{row['scatter']:.1%}",
            "Mean": f"{row['mean']:+.2f}",
            "Dispersion": f"{row['dispersion']:.2f}",
            "Within 1σ": f"{row['coverage']:.0%}",
            "Beyond 6σ": f"{row['outliers']:,.0f}",
        }
        for name, row in residuals.iterrows()
    ]
    return pd.DataFrame(rows)


def verdict(table: pd.DataFrame, stars: int) -> str:
    if table.empty:
        return f"No correction is borne out by these {stars:,} stars, so the setup is unchanged."
    return f"Calibrated on {stars:,} stars."


def summary(
    table: pd.DataFrame, residuals: pd.DataFrame, stars: int, notes: list[str], doubts: list[str]
) -> str:
    rows = figure_rows(residuals).set_index("Held-back stars").rename_axis(None)
    lines = [
        *notes,
        verdict(table, stars),
        "On stars that did not teach it (the farthest third is taught by the nearer ones alone):",
        rows.to_string(),
        "Offset and scatter are of distance over the reference; the rest are in σ, where a sound "
        "fit has mean 0, dispersion 1 and 68% within 1σ.",
    ]
    return "\n".join([*lines, *(f"Warning: {doubt}" for doubt in doubts)])
