"""The fast integrator against the reference on ever finer grids, for 100 Kepler stars.

python benchmarks/accuracy.py [RESOLUTION ...]
"""

import sys
from importlib.resources import files

from agreement import in_brief
from refined import refined_reference

from starfathom import Setup, fit, read_catalogue


def main(resolutions: list[float]) -> None:
    kepler = read_catalogue(str(files("starfathom.assets") / "stars" / "kepler_tgas.csv"))
    stars = kepler.sample(100, random_state=0)
    setup = Setup.load("plain").set("use", ["teff", "logg", "mh", "K"])
    fast, coarser = fit(stars, setup), None
    print("| Resolution | The coarser reference against this one | Fast against this one |")
    print("|---|---|---|")
    for resolution in resolutions:
        finer = refined_reference(stars, setup, resolution)
        change = "" if coarser is None else in_brief(coarser, finer)
        print(f"| {resolution:g} | {change} | {in_brief(fast, finer)} |", flush=True)
        coarser = finer


if __name__ == "__main__":
    main([float(text) for text in sys.argv[1:]] or [1, 2, 3, 4, 6])
