"""Joint fits of real clusters beside their references, and of pseudo-clusters beside the truth.

python benchmarks/clusters.py real FOLDER [--only TEXT]
python benchmarks/clusters.py pseudo [--seeds 24] [--stars 150]
python benchmarks/clusters.py speed
"""

import argparse
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd
from far_field import towards
from surveys import survey

from starfathom import Setup, cluster, mock, read_catalogue
from starfathom.core.catalogue.measurements.observations import observations
from starfathom.core.setup import changed, with_fallback
from starfathom.core.tuning.clusters.joint import ClusterFit
from starfathom.core.tuning.clusters.model import (
    SHARED_COLOUR,
    SHARED_ERRORS,
    SHARED_MAGNITUDE,
    tilts_of,
)
from starfathom.core.tuning.clusters.pseudo import among_the_field, population
from starfathom.core.values.observables import is_band, modulus_of

PATHS = ("cluster.density.distance", "cluster.age.mean", "cluster.mh.mean", "cluster.density.av")
DATA = {
    "photometry and parallaxes": {"G": 0.02, "BP-RP": 0.02, "parallax": 0.04},
    "spectra": {"logteff": 0.008, "logg": 0.12, "mh": 0.08, "G": 0.02, "K": 0.03},
    "photometry alone": {"G": 0.02, "BP-RP": 0.02, "K": 0.03},
}


def pseudo_cluster(n: int, age: float, data: str, seed: int) -> tuple[pd.DataFrame, Setup, Setup]:
    """Stars, a fifth of them in the field; the true setup; and the setup without the cluster."""
    random = np.random.default_rng(seed)
    is_globular = age > 9
    distance = random.uniform(3000, 8000) if is_globular else random.uniform(500, 2500)
    mh = random.uniform(-2, -0.7) if is_globular else random.uniform(-0.4, 0.25)
    # Deep enough to pass the turn-off by two magnitudes or more.
    faintest = float(modulus_of(np.array(distance))) + min(5 + np.log10(age), 6)
    l, b = random.uniform(60, 300), random.uniform(10, 30)
    field = towards(survey(DATA[data]), l, b, 0.3, "G", faintest)
    field = changed(field, {"dust.scale": 1, "binaries.fraction": 0.3})
    av = field.dust.median(
        field.prior.sun, np.array([l]), np.array([b]), modulus_of(np.array([distance]))
    )
    av = float(av[0] * np.exp(0.7 * random.standard_normal()))
    true = among_the_field(field, population(distance, age, mh, av), 0.2)
    return mock(n, true, seed=seed), true, field.set("binaries.fraction", 0)


def pseudo_galaxy(n: int, seed: int) -> tuple[pd.DataFrame, Setup, Setup]:
    """The same for the giants of a dwarf galaxy, with a tenth in the field."""
    errors = {"logteff": 0.01, "logg": 0.2, "mh": 0.1, "V": 0.03, "V-I": 0.03}
    field = towards(survey(errors), 290, -70, 0.2, "V", 20).set("dust.scale", 1)
    galaxy = population(85_000, 9, -1.6, 0.05)
    galaxy = galaxy.replace(mh=galaxy.mh.replace(sigma=0.4), age=galaxy.age.replace(sigma=3))
    true = among_the_field(field, galaxy, 0.1)
    return mock(n, true, seed=seed), true, field


def with_zero_points(stars: pd.DataFrame, setup: Setup, seed: int) -> pd.DataFrame:
    """The survey is off, for all stars at once, by what the fit's errors allow for."""
    random = np.random.default_rng([seed, 1])
    shifts = {x: sigma * random.standard_normal() for x, sigma in SHARED_ERRORS.items()}
    grey, tilt = random.normal(0, [SHARED_MAGNITUDE, SHARED_COLOUR])
    for name, share in tilts_of(setup, observations(stars, setup).stars).items():
        shifts[name] = share * tilt + (grey if is_band(name) else 0)
    return stars.assign(**{x: stars[x] + shift for x, shift in shifts.items() if x in setup.use})


def real_clusters(folder: Path) -> Iterator[tuple[str, pd.DataFrame, Setup, str]]:
    field = Setup.load("field")
    gaia = read_catalogue(folder / "surveys" / "m67_gaia.csv")
    yield "M67, Gaia", gaia, with_fallback(field, "parallax", 0.04), "850 | 3.3 to 5"
    yield "M67, Gaia without parallaxes", gaia.drop(columns="parallax"), field, "850 | 3.3 to 5"
    segue = read_catalogue(folder / "surveys" / "m67_segue.csv")
    yield "M67, SEGUE", segue, field, "850 | 3.3 to 5"
    for name, stars in pd.read_csv(folder / "surveys" / "clusters_apogee.csv").groupby(
        "want_cluster"
    ):
        wanted = f"{stars['want_distance'].iloc[0]:,} | {stars['want_age'].iloc[0]:.1f}"
        yield str(name), stars.drop(columns=stars.filter(like="want_").columns), field, wanted
    dwarfs = read_catalogue(
        folder / "catalogues" / "mrt_kirby2010.txt", columns={"teff_err": "eTeffs"}
    )
    yield "Sculptor", dwarfs[dwarfs["dSph"] == "Scl"], field, "– | –"


def in_a_row(found: ClusterFit) -> str:
    rows = found.table.set_index("parameter").reindex([*PATHS, "non_members"])
    forms = zip((*PATHS, "non_members"), (",.0f", ".2f", "+.2f", ".2f", ".2f"), strict=True)
    return " | ".join(
        f"{rows['value'][path]:{form}} ± {rows['sd'][path]:{form.lstrip('+')}}"
        for path, form in forms
    )


def real(folder: Path, only: str) -> None:
    print("| Cluster | Stars | Reference: pc | Gyr | Ours: pc | Gyr | [M/H] | A_V | Non-members |")
    for name, stars, setup, wanted in real_clusters(folder):
        if only in name:
            found = cluster(stars, setup)
            print(f"| {name} | {len(stars)} | {wanted} | {in_a_row(found)} |", flush=True)
            zero_points = [note for note in found.notes if note.startswith("Zero points")]
            print(*(f"    {line}" for line in zero_points + found.warnings), sep="\n")


def pseudo(seeds: int, n: int) -> None:
    residuals, chances, truths, ages = [], [], [], np.geomspace(0.1, 12, seeds)
    for seed, age in enumerate(ages):
        data = list(DATA)[seed % len(DATA)]
        stars, true, setup = pseudo_cluster(n, age, data, seed)
        found = cluster(with_zero_points(stars, setup, seed), setup)
        rows = found.table.set_index("parameter").loc[list(PATHS)]
        residuals.append((rows["value"] - [true.get(path) for path in PATHS]) / rows["sd"])
        chances.append(found.members.to_numpy())
        truths.append(stars["true_component"].to_numpy() == "cluster")
        print(
            f"{age:5.2f} Gyr, {data}: {in_a_row(found)}",
            residuals[-1].round(1).tolist(),
            flush=True,
        )
        print(*(f"    {warning}\n" for warning in found.warnings), end="")
    print(
        "(fitted − true)/sd", pd.DataFrame(residuals).agg(["mean", "std", "min", "max"]).T, sep="\n"
    )
    both = pd.DataFrame({"p": np.concatenate(chances), "member": np.concatenate(truths)})
    bins = pd.cut(both["p"], [0, 0.1, 0.5, 0.8, 0.95, 1], include_lowest=True)
    print(both.groupby(bins, observed=True).agg(["mean", "count"]))


def speed() -> None:
    for data in DATA:
        stars, _, setup = pseudo_cluster(300, 2.0, data, 0)
        wall, cpu = time.perf_counter(), time.process_time()
        cluster(stars, setup)
        wall, cpu = time.perf_counter() - wall, time.process_time() - cpu
        print(f"300 stars, {data}: {wall:.1f} s, and {cpu:.1f} s of CPU")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("what", choices=("real", "pseudo", "speed"))
    parser.add_argument("folder", nargs="?", type=Path, help="the test data")
    parser.add_argument("--only", default="", help="the clusters whose names hold this text")
    parser.add_argument("--seeds", type=int, default=24)
    parser.add_argument("--stars", type=int, default=150)
    options = parser.parse_args()
    if options.what == "real":
        real(options.folder, options.only)
    elif options.what == "pseudo":
        pseudo(options.seeds, options.stars)
    else:
        speed()
