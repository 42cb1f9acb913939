"""LACHESIS's half of peer.py, run by another Python. Stars come in, and results go out, as JSON."""

import json
import os
import sys
import time
from pathlib import Path


def refuse_the_network(event: str, _: object) -> None:
    if event in ("socket.connect", "socket.getaddrinfo", "socket.gethostbyname", "socket.sendto"):
        raise OSError("This benchmark is offline.")


def fit_one(given: dict[str, float]) -> dict[str, float]:
    """With its default sampler, on MIST alone, and like `plain`: no dust and no added scatter."""
    from lachesis import Fitter, Star

    star = Star(
        "star",
        given["ra"],
        given["dec"],
        magnitudes={"2MASS_Ks": (given["K"], given["K_err"])},
        logg=given["logg"],
        logg_e=given["logg_err"],
        feh=given["mh"],
        feh_e=given["mh_err"],
        Av=0.0,
        offline=True,
        verbose=False,
    )
    star.teff, star.teff_e = given["teff"], given["teff_err"]
    fitter = Fitter()
    fitter.star, fitter.grids, fitter.bma, fitter.verbose = star, ["mist"], False, False
    fitter.fit_jitter, fitter.prior_setup = False, {"Av": ("fixed", 0.0), "log_age": "uniform"}
    fitter.initialize()
    start = time.process_time()
    result = fitter.fit()
    seconds = time.process_time() - start
    distance = result["samples"][:, result["param_names"].index("distance")]
    return {"distance_mean": distance.mean(), "distance_sd": distance.std(), "seconds": seconds}


if __name__ == "__main__":
    os.environ["TQDM_DISABLE"] = "1"
    sys.addaudithook(refuse_the_network)
    stars = json.loads(Path(sys.argv[1]).read_text())
    # The first fit compiles its likelihood, and is not counted.
    Path(sys.argv[2]).write_text(json.dumps([fit_one(star) for star in [stars[0], *stars]][1:]))
