"""How well `calibrate` does, on stars that it never saw.

python benchmarks/calibration.py surveys [--data FOLDER] [NAME ...]
python benchmarks/calibration.py pseudodata [--seeds N] [--stars N] [CASE ...]
python benchmarks/calibration.py size [--data FOLDER]

surveys: each half of a real survey calibrates the other, and `fit` is then given no parallax.
pseudodata: planted faults against what is found, and fresh stars fitted with that.
size: the time for 2,000 real stars, and for a million.
"""

import argparse
import os
import time
from pathlib import Path

import numpy as np
import pandas as pd

from starfathom import Setup, calibrate, fit, mock, read_catalogue
from starfathom.core.catalogue.measurements.observations import observations
from starfathom.core.fitting.diagnostics import against_truth, scatter
from starfathom.core.fitting.disagreement import against_references
from starfathom.core.setup import changed
from starfathom.core.tuning.calibration.held_back import figures

FIELD = Setup.load("field")
RAW_GAIA = FIELD.set("errors.parallax.zero_point", -0.03)
# Each survey's file, the setup that it starts from, and the column that groups its stars.
SURVEYS = {
    "HARPS": ("surveys/harps.csv", FIELD, None),
    "LAMOST": ("surveys/lamost.csv", RAW_GAIA, None),
    "SEGUE": ("surveys/m67_segue.csv", RAW_GAIA, None),
    "CoRoGEE": ("surveys/corogee.csv", FIELD, None),
    "APOGEE": ("surveys/clusters_apogee.csv", FIELD, None),
    "APOGEE-grouped": ("surveys/clusters_apogee.csv", FIELD, "want_cluster"),
    "SWEET-Cat": ("catalogues/sweetcat.csv", FIELD, None),
}
SOUND = changed(
    Setup.load("rave"),
    {
        "errors.logg.law.factor": 0.4,
        "errors.logteff.law.value": 0.012,
        "errors.parallax.fallback": 0.03,
    },
)
FAULTS = {
    "none": {},
    "trend": {
        "errors.logg.zero_point": 0.25,
        "calibration.logg.per_teff": -0.2,
        "errors.logg.floor": 0.25,
    },
    "overstated": {"errors.logg.zero_point": -0.2, "errors.logg.scale": 0.5},
    "understated": {"errors.logg.scale": 2.0},
    "dwarfs": {"calibration.dwarf_bands.zero_point": -0.3, "errors.logg.zero_point": 0.1},
    "binaries": {"binaries.fraction": 0.5, "errors.logg.zero_point": 0.1},
    "tails": {"likelihood.degrees_of_freedom": 3.0},
}
FRESH = 1500  # stars that each calibration is tried on


def survey(folder: Path, name: str) -> pd.DataFrame:
    stars = read_catalogue(folder / SURVEYS[name][0])
    if "want_distance" in stars:
        known = {f"known_distance{end}": stars[f"want_distance{end}"] for end in ("", "_err")}
        stars = stars.assign(**known)
    return stars


def spread(misses: pd.Series) -> str:
    return f"{misses.median():+.3f} ± {1.4826 * (misses - misses.median()).abs().median():.3f}"


def judged(stars: pd.DataFrame, setup: Setup, start: Setup) -> pd.DataFrame:
    """The parallaxes keep the starting zero point, so that no calibration moves its own target."""
    result = fit(stars, setup)
    ratio, residual = against_references(result, stars, start)
    found = {"ratio": ratio, "residual": residual}
    found["poor_fit"] = result["flag"].str.contains("poor_fit")
    if "want_gravity" in stars:
        found["log g"] = observations(stars, setup).stars.values["logg"] - stars["want_gravity"]
    for name, values in (
        ("age", result["logage_mean"] - 9),
        ("mass", np.log10(result["mass_mean"])),
    ):
        for column in {f"want_{name}", f"want_peer_{name}"} & set(stars):
            found[f"log {name}"] = values - np.log10(stars[column])
    return pd.DataFrame(found, stars.index)


def surveys(folder: Path, names: list[str]) -> None:
    print("| Survey | | Stars | Offset | Scatter | Residuals | Within 1σ | `poor_fit` | More |")
    print("|---" * 9 + "|")
    for name in names or SURVEYS:
        stars, (_, start, group) = survey(folder, name), SURVEYS[name]
        units = pd.factorize(stars[group])[0] if group else np.arange(len(stars))
        half = (np.random.default_rng(0).permutation(units.max() + 1) % 2)[units]
        found = [calibrate(stars[half != k], start, group=group) for k in (0, 1)]
        after = pd.concat(judged(stars[half == k], found[k].setup, start) for k in (0, 1))
        parts = {"before": judged(stars, start, start), "after": after}
        if stars["logg"].isna().mean() > 0.05:
            has = stars["logg"].notna()
            parts |= {f"{when}, with log g": x[has[x.index]] for when, x in parts.items()}
        for when, each in parts.items():
            row, random = figures(each), np.random.default_rng(0)
            again = [
                figures(each.sample(frac=1, replace=True, random_state=random)) for _ in range(50)
            ]
            more = [f"{x} {spread(each[x])}" for x in each if x.startswith("log")]
            print(
                f"| {name} | {when} | {row['count'] + row['outliers']:,} "
                f"| {row['offset']:+.1%} ± {row['offset_sd']:.1%} "
                f"| {row['scatter']:.1%} ± {np.std([x['scatter'] for x in again]):.1%} "
                f"| {row['mean']:+.2f} / {row['dispersion']:.2f} | {row['coverage']:.0%} "
                f"| {row['poor_fit']:.1%} | {'; '.join(more)} |"
            )
        for one in found:
            terms = (f"{x.parameter} {x.value:.3g}" for x in one.table.itertuples())
            print(f"<!-- {', '.join(terms)} -->", flush=True)


def learned(setup: Setup, truth: Setup, table: pd.DataFrame) -> dict[str, float]:
    """(found − planted) / sd, with the zero point taken at the found calibration's centre."""
    hotter = (setup.calibration.centre.teff - truth.calibration.centre.teff) / 1000
    moved = truth.get("errors.logg.zero_point") + hotter * truth.calibration.logg.per_teff
    planted = {path: truth.get(path) for path in table["parameter"]}
    planted["errors.logg.zero_point"] = moved
    # With one error for all stars, a floor and a scale are the same thing.
    error = np.hypot(0.2 * truth.get("errors.logg.scale"), truth.get("errors.logg.floor"))
    scale, floor = setup.get("errors.logg.scale"), setup.get("errors.logg.floor")
    planted["errors.logg.floor"] = np.sqrt(max(error**2 - (0.2 * scale) ** 2, 0))
    planted["errors.logg.scale"] = np.sqrt(max(error**2 - floor**2, 0)) / 0.2
    rows = table[[planted[path] is not None for path in table["parameter"]]].itertuples()
    return {x.parameter: (x.value - planted[x.parameter]) / x.sd for x in rows}


def pseudodata(cases: list[str], seeds: int, count: int) -> None:
    for case in cases or FAULTS:
        truth, pulls, rows = changed(SOUND, {"calibration.drawn": True, **FAULTS[case]}), [], []
        everyone = mock(seeds * count + FRESH, truth, seed=1)
        fresh = everyone.tail(FRESH)
        before = fit(fresh, SOUND)
        for seed in range(seeds):
            found = calibrate(everyone[seed * count : (seed + 1) * count], SOUND)
            pulls.append(learned(found.setup, truth, found.table))
            after = fit(fresh, found.setup) if len(found.table) else before
            own = scatter(against_truth(after, fresh, "distance").normalised)
            rows.append(
                {
                    "held-back mean": found.residuals.loc["after", "mean"],
                    "held-back dispersion": found.residuals.loc["after", "dispersion"],
                    "fresh mean": own.mean,
                    "fresh dispersion": own.dispersion,
                    "moved": (after["distance_p50"] / before["distance_p50"] - 1).abs().median(),
                    "poor_fit": after["flag"].str.contains("poor_fit").mean(),
                    "terms": len(found.table),
                }
            )
        print(f"\n{case}: {seeds} samples of {count} stars, with {FAULTS[case]}")
        print(pd.DataFrame(rows).agg(["mean", "std", "max"]).round(3).to_string())
        if any(pulls):
            print("(found − planted) / sd, where a term was chosen:")
            print(
                pd.DataFrame(pulls).agg(["count", "mean", "std"]).T.round(2).to_string(), flush=True
            )


def size(folder: Path) -> None:
    real = {name: survey(folder, name) for name in ("LAMOST", "HARPS")}
    calibrate(real["HARPS"].head(60), FIELD)  # so that loading the models is not timed
    for name, count in (("LAMOST", 2000), ("HARPS", 2000), ("LAMOST", 1_000_000)):
        stars = real[name].sample(count, replace=True, random_state=0).reset_index(drop=True)
        start, used = time.perf_counter(), time.process_time()
        calibrate(stars, SURVEYS[name][1])
        took, used = time.perf_counter() - start, time.process_time() - used
        print(f"{count:,} stars like {name}'s: {took:.0f} s, and {used:.0f} s of CPU", flush=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("what", choices=("surveys", "pseudodata", "size"))
    parser.add_argument("names", nargs="*")
    parser.add_argument("--data", type=Path, default=os.environ.get("STARFATHOM_TEST_DATA", "."))
    parser.add_argument("--seeds", type=int, default=20)
    parser.add_argument("--stars", type=int, default=500)
    options = parser.parse_intermixed_args()
    if options.what == "surveys":
        surveys(options.data, options.names)
    elif options.what == "pseudodata":
        pseudodata(options.names, options.seeds, options.stars)
    else:
        size(options.data)
