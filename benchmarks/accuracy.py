"""How closely the fast integrator follows the reference.

python benchmarks/accuracy.py kepler [--stars 100] [--resolutions 1 2 3 4 6]
python benchmarks/accuracy.py kinds [--stars 20] [--only TEXT]
python benchmarks/accuracy.py binaries [--stars 34]
python benchmarks/accuracy.py errors [--stars 5000]
python benchmarks/accuracy.py checks FOLDER
"""

import argparse
from pathlib import Path

from agreement import check_values, in_brief
from refined import nearby_reference, on_patches, refined_reference
from surveys import KINDS, assorted_errors, kepler

from starfathom import fit
from starfathom.core.integrate.compiled.index import Level


def on_finer_grids(n: int, resolutions: list[float]) -> None:
    """Kepler stars, whose errors in log g are far below the grid's steps."""
    stars, setup = kepler(n, use=["teff", "logg", "mh", "K"])
    fast, coarser = fit(stars, setup), None
    print("| Resolution | The coarser reference against this one | Fast against this one |")
    print("|---|---|---|")
    for resolution in resolutions:
        finer = refined_reference(stars, setup, resolution)
        change = "" if coarser is None else in_brief(coarser, finer)
        print(f"| {resolution:g} | {change} | {in_brief(fast, finer)} |", flush=True)
        coarser = finer


def for_each_kind(n: int, only: str) -> None:
    print("| Stars with | Fast against the reference | Largest difference in ln evidence |")
    print("|---|---|---|")
    for name, make in KINDS.items():
        if only in name:
            # With every effect on, the reference takes minutes for each star.
            stars, setup = make(max(n // 10, 1) if name == "everything at once" else n)
            fast, literal = fit(stars, setup), fit(stars, setup, reference=True)
            evidence = (fast["log_evidence"] - literal["log_evidence"]).abs().max()
            print(f"| {name} | {in_brief(fast, literal)} | {evidence:.2f} |", flush=True)


def with_binaries(n: int) -> None:
    """Kepler stars under `field`. The reference takes about 20 s for each."""
    stars, setup = kepler(n, "field", use=["teff", "logg", "mh", "J", "H", "K"])
    setup = setup.set("binaries.fraction", 0.4)
    fast, literal = fit(stars, setup), nearby_reference(stars, setup)
    ratio = fast["distance_sd"] / literal["distance_sd"]
    near_clump = stars["logg"].between(2.35, 3)
    print("| Stars | Number | Fast against the reference | σ of distance, over the reference's |")
    print("|---" * 4 + "|")
    for name, mine in {"log g from 2.35 to 3": near_clump, "the others": ~near_clump}.items():
        if mine.any():
            low, middle, high = ratio[mine].quantile([0, 0.5, 1])
            print(
                f"| {name} | {mine.sum()} | {in_brief(fast[mine], literal[mine])} "
                f"| {middle:.2f} ({low:.2f} to {high:.2f}) |"
            )


def for_any_errors(n: int) -> None:
    stars, setup = assorted_errors(n)
    fast, (patches, level) = fit(stars, setup), on_patches(stars, setup)
    print("| Level | Stars | Against the fast integrator on single patches |\n|---|---|---|")
    for each in Level:
        mine = level == each
        print(f"| {each.name.lower()} | {mine.sum()} | {in_brief(fast[mine], patches[mine])} |")


def against_check_values(folder: Path) -> None:
    print("| Setup | Fast | Reference |\n|---|---|---|")
    for setup in ("rave", "gcs"):
        stars, wanted = check_values(folder, setup)
        found = [in_brief(fit(stars, setup, reference=which), wanted) for which in (False, True)]
        print(f"| {setup} | {' | '.join(found)} |", flush=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("what", choices=["kepler", "kinds", "binaries", "errors", "checks"])
    parser.add_argument("folder", nargs="?", type=Path, help="holds stars/check_values.csv")
    parser.add_argument("--stars", type=int)
    parser.add_argument("--only", default="", help="the kinds whose names hold this text")
    parser.add_argument("--resolutions", type=float, nargs="+", default=[1, 2, 3, 4, 6])
    options = parser.parse_args()
    if options.what == "kepler":
        on_finer_grids(options.stars or 100, options.resolutions)
    elif options.what == "kinds":
        for_each_kind(options.stars or 20, options.only)
    elif options.what == "binaries":
        with_binaries(options.stars or 34)
    elif options.what == "errors":
        for_any_errors(options.stars or 5000)
    elif options.folder is None:
        parser.error("checks needs the folder of test data")
    else:
        against_check_values(options.folder)
