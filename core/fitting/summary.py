"""The few lines that close a fit, from counts and sums that do not grow with the catalogue."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from starfathom.core.catalogue.measurements.observations import available_columns, used_columns
from starfathom.core.fitting import disagreement
from starfathom.core.fitting.diagnostics import OUTLIER, Scatter, against_parallax, against_truth
from starfathom.core.setup import Setup
from starfathom.core.support.arrays import Array

_BIN = 0.0005  # dex; medians come from histograms, and are good to half of this


@dataclass
class Tally:
    """What chunks of results add up to, in any order. It is plain data, and can be saved."""

    stars: int = 0
    fitted: int = 0
    resumed: int = 0  # stars whose results an earlier run had saved
    used: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    has_parallaxes: bool = False
    # By topic: the counts of flags, the bins of histograms, and the sums of residuals.
    sums: dict[str, dict[str, float]] = field(default_factory=dict)

    def add(self, result: pd.DataFrame, catalogue: pd.DataFrame, setup: Setup) -> None:
        flags: dict[str, float] = {}
        for words, count in result["flag"].value_counts().items():
            flags |= {word: flags.get(word, 0) + count for word in words.split("|") if word}
        distance = result["distance_mean"].to_numpy()
        truth, check = (
            against_truth(result, catalogue, "distance"),
            against_parallax(result, catalogue, setup),
        )
        sums = {
            "flags": flags,
            "distance": _histogram(distance),
            "precision": _histogram(result["distance_sd"].to_numpy() / distance),
            "truth": _moments(truth.normalised) if truth else {},
            "parallax": _moments(check.normalised) if check else {},
            "disagreement": disagreement.sums_of(result, catalogue, setup),
        }
        used = list(setup.use or used_columns(catalogue, setup))
        notes = [*catalogue.attrs.get("notes", ()), *result.attrs.get("notes", ())]
        has_parallaxes = "parallax" in available_columns(catalogue)
        fitted = int(np.isfinite(distance).sum())
        self.merge(Tally(len(result), fitted, 0, used, notes, has_parallaxes, sums))

    def merge(self, other: "Tally") -> None:
        self.stars += other.stars
        self.fitted += other.fitted
        self.resumed += other.resumed
        self.used = list(dict.fromkeys([*self.used, *other.used]))
        self.notes = list(dict.fromkeys([*self.notes, *other.notes]))
        self.has_parallaxes |= other.has_parallaxes
        for topic, theirs in other.sums.items():
            ours = self.sums.setdefault(topic, {})
            for key, value in theirs.items():
                ours[key] = ours.get(key, 0) + value

    def summary(self, seconds: float, cure: str = "starfathom calibrate") -> str:
        """`cure` is the command that would calibrate this catalogue."""
        lines = [
            *self.notes,
            f"Fitted {self.fitted:,} of {self.stars:,} stars in {seconds:.1f} s, "
            f"using {' '.join(self.used)}.",
        ]
        if self.resumed:
            lines.append(f"Resumed: {self.resumed:,} stars were done by an earlier run.")
        if flags := sorted(self.sums["flags"].items(), key=lambda pair: (-pair[1], pair[0])):
            lines.append(f"Flags: {', '.join(f'{name} {int(n):,}' for name, n in flags)}.")
        if not self.fitted:
            return "\n".join(lines)
        distance, precision = (_median(self.sums[topic]) for topic in ("distance", "precision"))
        lines.append(
            f"Median distance {float(f'{distance:.3g}'):,.10g} pc; "
            f"median σ/distance {precision:.2f}."
        )
        if self.sums["truth"]:
            lines.append(f"Distance residuals against the truth: {_scatter(self.sums['truth'])}.")
        if "parallax" in self.used:
            lines.append("The parallaxes were fitted, so they are no independent check.")
        elif check := self.sums["parallax"]:
            lines.append(f"Parallax residuals against the file's: {_scatter(check)}.")
        elif self.has_parallaxes:
            lines.append("The file's parallaxes have no errors, so they were not compared.")
        if "heavy_dust" in self.sums["flags"]:
            lines.append(
                "Warning: The stars flagged heavy_dust have one optical band alone, so their "
                "distances hang on the dust map. Add an infrared band or a colour, or give av."
            )
        if warning := disagreement.warning(self.sums.get("disagreement", {})):
            lines.append(f"Warning: {warning} To learn the survey's faults and correct them:")
            lines.append(f"  {cure}")
        return "\n".join(lines)


def _histogram(values: Array) -> dict[str, float]:
    logs = np.log10(np.maximum(values[np.isfinite(values)], 1e-9))
    bins, counts = np.unique(np.round(logs / _BIN).astype(int), return_counts=True)
    return dict(zip(map(str, bins.tolist()), counts.tolist(), strict=True))


def _median(histogram: dict[str, float]) -> float:
    bins, counts = np.array(sorted((int(key), count) for key, count in histogram.items())).T
    total = np.cumsum(counts)
    middle = bins[np.searchsorted(total, [total[-1] / 2, total[-1] / 2 + 0.5])]
    return float(np.mean(10 ** (_BIN * middle)))


def _moments(residuals: Array) -> dict[str, float]:
    residuals = residuals[np.isfinite(residuals)]
    kept = residuals[np.abs(residuals) <= OUTLIER]
    sums = {"all": len(residuals), "kept": len(kept), "x": kept.sum(), "xx": (kept**2).sum()}
    return {name: float(value) for name, value in sums.items()} if len(residuals) else {}


def _scatter(sums: dict[str, float]) -> Scatter:
    kept = int(sums["kept"])
    mean, square = (sums[name] / kept if kept else np.nan for name in ("x", "xx"))
    return Scatter(
        mean, float(np.sqrt(np.maximum(square - mean**2, 0))), kept, int(sums["all"]) - kept
    )
