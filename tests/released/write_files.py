"""How the files in `files/` were written, by commit d844073 and with its own import paths.

    PYTHON_OF_THAT_COMMIT -P tests/released/write_files.py

They stand for what users have stored. Never edit them, or write them with later code: a test that
fails on them has found a broken promise. `lessons/` and `setups/by_hand.toml` were typed.
"""

import gzip
import json
import os
import shutil
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

import starfathom
from starfathom import Setup, fit, mock, posterior, read_catalogue, tune
from starfathom.cli import main
from starfathom.core.experiments import _definitions
from starfathom.core.pseudodata.single import draw_number, drawn_again
from starfathom.core.setup import all_values, changed
from starfathom.dashboard import lessons, links, mystery, samples, state

sys.path.insert(0, str(Path(__file__).parents[1] / "support"))
import released

PRESETS = ("rave", "gcs", "plain", "field")
ERRORS = {"teff": 80, "logg": 0.15, "mh": 0.08, "parallax": 0.05, "alpha": 0.04}
ERRORS |= dict.fromkeys(("B", "V", "J", "H", "K", "G", "BP", "RP"), 0.025)
ERRORS |= {"pmra": 0.1, "pmdec": 0.1, "rv": 1}
UNCERTAIN = """
[[uncertain]]
path = "thin.density.scale_height"
sd = 40
[[uncertain]]
path = "thick.fraction"
sd = 0.03
correlations = [-0.5]
"""
RESULTS = {
    "field.csv": "stars.csv",
    "field.fits": "stars.csv --keep-columns ruwe numax",
    "field.parquet": "stars.csv --keep-columns",
    "rave.tsv": "stars.csv --setup rave --prior approx1",
    "plain.csv.gz": "stars.csv --setup plain --position 10 -40",
    "mapped.ecsv": "odd.csv --column K=mag3 --column mh=none --unit parallax=arcsec "
    "--use teff logg K parallax --error logg=0.2",
    "everything.vot": "stars.csv --setup setups/everything.toml",
    "reference.csv": "two.csv --setup plain --reference",
    "folder": "survey --keep-columns clump",
}


def measured(setup):
    for name, error in ERRORS.items():
        law = {f"errors.{name}.law.kind": "constant", f"errors.{name}.law.value": error}
        setup = changed(setup, law)
    bright = '[[cuts]]\nname = "bright"\nkind = "range"\nquantity = "V"\nmin = 8\nmax = 13.5\n'
    return Setup.from_toml(setup.to_toml() + bright)


def setups():
    found = {name: Setup.load(name) for name in PRESETS}
    features = {
        "use": [*ERRORS],
        "binaries.fraction": 0.4,
        "binaries.ratio_slope": -0.5,
        "binaries.twins": 0.1,
        "likelihood.teff_logg": 0.4,
        "likelihood.teff_mh": 0.3,
        "likelihood.logg_mh": 0.2,
        "likelihood.degrees_of_freedom": 5,
        "dust.scale": 1.2,
        "dust.width": 0.7,
        "alpha.plateau": 0.3,
        "errors.parallax.zero_point": -0.017,
        "errors.teff.zero_point": 30,
        "errors.logg.scale": 1.2,
        "errors.K.fallback": 0.04,
        "thin.velocity.rotation": 215,
        "sun_velocity.u": 10,
    }
    found["everything"] = changed(measured(found["field"]), features)
    averaged = found["rave"].set("models.resolution", 0.5).set("models.also", ["parsec"])
    found["averaged"] = Setup.from_toml(averaged.to_toml() + UNCERTAIN)
    for name, setup in found.items():
        setup.save(f"setups/{name}.toml")
    return found | {"by_hand": Setup.load("setups/by_hand.toml")}


def catalogue():
    """Pseudostars, with rough values in columns that the release passes over."""
    drawn = mock(12, measured(Setup.load("field")), seed=5)
    stars = drawn[[name for name in drawn if not name.startswith("true_")]].copy()
    colour, far = stars["B"] - stars["V"], drawn["true_distance"]
    gravity = 10 ** (drawn["true_logg"] - 4.44)
    unused = {
        "g": stars["V"] + 0.6 * colour - 0.12,
        "r": stars["V"] - 0.42 * colour + 0.11,
        "i": stars["V"] - 0.85 * colour + 0.25,
        "W1": stars["K"] - 0.04,
        "numax": 3090 * gravity * (stars["teff"] / 5772) ** -0.5,
        "dnu": 135.1 * gravity**0.75 * drawn["true_mass"] ** -0.25,
        "known_distance": far,
    }
    for name, values in unused.items():
        stars[name] = values
        stars[f"{name}_err"] = 0.03 * values if len(name) > 2 else 0.03
    turn = np.arange(len(stars))
    stars = stars.assign(
        clump=(stars["logg"].between(2.2, 2.7)).astype(int),
        ruwe=np.where(turn % 4, 1.0, 3.2),
        nu_eff_used_in_astrometry=np.where(turn % 3, 1.5, np.nan),
        pseudocolour=np.where(turn % 3, np.nan, 1.45),
        ecl_lat=np.linspace(-70, 70, len(stars)),
        astrometric_params_solved=np.where(turn % 3, 31, 95),
    ).rename(columns={"G": "phot_g_mean_mag", "G_err": "phot_g_mean_mag_error"})
    # A cool dwarf, two solutions, a star's own dust, and two stars that cannot be fitted.
    cool = {"id": "cool", "l": 100, "b": 50, "teff": 3700, "teff_err": 80, "J": 9, "J_err": 0.03}
    cool |= {"K": 8.17, "K_err": 0.03, "V": 12.4, "V_err": 0.03, "B": 13.85, "B_err": 0.03}
    either = cool | {"id": "either", "teff": 4500, "K": 8.31, "V": 11.05, "B": 12.15}
    dusty = either | {"id": "dusty", "b": 2, "av": 0.3, "av_err": 0.1}
    white = cool | {"id": "007", "teff": 20000, "logg": 8, "logg_err": 0.05}
    others = pd.DataFrame([cool, either, dusty, white, {"id": "blank", "l": 1, "b": 40}])
    stars = pd.concat([stars, others], ignore_index=True).round(4)
    stars.to_csv("stars.csv", index=False)
    stars.head(2).to_csv("two.csv", index=False)
    odd = stars[["id", "l", "b", "teff", "teff_err", "logg", "mh", "mh_err"]].assign(
        mag3=stars["K"], mag3_err=stars["K_err"], parallax=stars["parallax"] / 1000
    )
    odd.assign(parallax_err=5e-5).head(6).to_csv("odd.csv", index=False, float_format="%.7g")
    stars[:3].to_parquet("survey/a.parquet", index=False)
    stars[3:6].to_parquet("survey/b.parquet", index=False)
    return read_catalogue("stars.csv")


def answer(name, table):
    table.to_csv(f"answers/{name}.csv", index=False, float_format="%.9g")


def states(all_setups):
    rave, field = all_setups["rave"], all_setups["field"]
    true = rave.set("thin.density.scale_height", 380)
    numbers = [draw_number(name) for name in mock(12, true, seed=4)["id"]]
    picks = (
        state.Pick(numbers[2], true, 4),
        state.Pick(draw_number(mock(4, rave, seed=1)["id"][3]), rave, 1),
        state.Pick(values=(("l", 40.0), ("b", -60.0), ("J", 9.0), ("J_err", 0.02))),
    )
    scene = state.Scene(true, rave.with_prior("approx2"), None, 12, 4)
    pinned = replace(scene, assumed=true)
    busy = state.State(scene, rave, "assumed", picks, pinned, (), frozenset(numbers[5:8]))
    kepler = samples.opening_state("kepler").with_scene(assumed=field)
    return {
        "pseudodata": busy.with_options(tab="survey", panel="errors", quantity="mh"),
        "kepler": replace(kepler, picks=(state.Pick(1500),), brushed=frozenset({3, 9})),
        "hipparcos": samples.opening_state("hipparcos"),
        "mystery": mystery.mystery_state(7),
    }


def write():
    os.chdir(released.FILES)
    for folder in ("answers", "links", "results", "survey"):
        shutil.rmtree(folder, ignore_errors=True)
        Path(folder).mkdir()
    all_setups, stars, facts = setups(), catalogue(), {}
    print(*stars.attrs["notes"], sep="\n")
    for name, setup in all_setups.items():
        answer(f"fit_{name}", fit(stars, setup))
        facts[f"paths {name}"] = dict(all_values(setup))
        if name not in ("plain", "field", "by_hand"):
            answer(f"mock_{name}", mock(8, setup, seed=3))
    answer("mock_chain", mock(8, "rave", seed=3, method="chain"))
    answer("mock_late", mock(6000, "rave", seed=0).tail(4))
    for name in ("paper", "gcs", "approx1", "approx2", "flat"):
        answer(f"prior_{name}", fit(stars.head(4), all_setups["rave"].with_prior(name)))
    for name, words in RESULTS.items():
        assert main(["fit", *words.split(), "-o", f"results/{name}"]) == 0
    assert main(["mock", "-n", "8", "--seed", "3", "-o", "results/pseudodata.fits"]) == 0

    for name, one in states(all_setups).items():
        Path(f"links/{name}.txt").write_text(links.to_link(one) + "\n")
        facts[f"link {name}"] = released.flat(released.described_state(one))
        scene = one.scene
        if scene.is_mock:
            table = mock(scene.n, scene.true, seed=scene.seed)
            drawn = [drawn_again(x.number, x.origin, x.seed) for x in one.picks if x.origin]
            answer("picks", pd.concat(drawn))
        else:
            table = scene.catalogue.table[::500]
        answer(f"link_{name}", fit(table, scene.assumed))
    for name, lesson in lessons.lessons_in(Path("lessons")).items():
        facts[f"lesson {name}"] = released.flat(released.described_lesson(lesson, lessons.chosen))

    star = posterior(stars[stars["id"] == "either"], "plain")
    answer("modes", star.modes)
    answer("islands", star.islands(0.9))
    answer("pdf", star.pdf("mh", 20))
    answer("covariance", star.covariance(["distance", "mass"]))
    tuning = tune(mock(80, "rave", seed=2), ["thin.mh.mean"], "rave", against="truth")
    answer("tuning", tuning.table)
    answer("tuning_residuals", tuning.residuals)

    owners = {"": starfathom, "Setup.": Setup, "Posterior.": type(star)}
    facts["signatures"] = {
        prefix + name: released.described_signature(getattr(owner, name))
        for prefix, owner in owners.items()
        for name in dir(owner)
        if not name.startswith("_") and callable(getattr(owner, name))
    }
    facts["members"] = {
        type(thing).__name__: [name for name in dir(thing) if not name.startswith("_")]
        for thing in (all_setups["rave"], star, tuning)
    }
    facts["flags"] = released.flags_of(released.parsed(main, [])[0])
    facts["plots"], facts["experiments"] = lessons.PLOTS, list(_definitions())
    facts["lessons"] = list(lessons.bundled_lessons())
    Path("facts.json.gz").write_bytes(gzip.compress(json.dumps(facts).encode(), mtime=0))


if __name__ == "__main__":
    write()
