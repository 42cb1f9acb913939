"""The reference's answers for the kinds of star that it is too slow for in the tests.

python benchmarks/converged.py [--only TEXT]

It rewrites their rows of tests/core/integrate/converged.csv, in about four minutes. Run it when
the models or the prior change, and never to make a change to the fast integrator pass.
"""

import argparse
from pathlib import Path

import numpy as np
import pandas as pd
from refined import nearby_reference
from surveys import KINDS, Sample

from starfathom import Setup
from starfathom.core.catalogue.measurements.observations import observations
from starfathom.core.fitting.fit import integrator
from starfathom.core.fitting.results import result_table
from starfathom.core.integrate.model_points import crowding_for
from starfathom.core.models.grid import load_grid
from starfathom.core.values.observables import ATMOSPHERE

ANSWERS = Path(__file__).parents[1] / "tests" / "core" / "integrate" / "converged.csv"
# Of 300 stars, those that changed most between 6 classes of companion and 21.
HARDEST = (55, 83, 85, 115, 162, 170, 177, 185, 187, 196, 198, 200, 208, 229, 290, 294, 296)
# Which of each kind's stars.
CHOSEN = {
    "companions, and 2% parallaxes": (*range(30), *HARDEST),
    "companions": range(8),
    "M dwarfs, and 0.5% parallaxes": range(20),
    "dust, and one band": range(4),
    "dust, and a cut on colour": range(3),
    "dust, and a colour": range(4),
    "dust, and 2% parallaxes": range(4),
    "everything at once": range(1),
}
_UNGUIDED = 0.2  # the share of points that are placed by the spectrum alone


def chosen(kind: str) -> Sample:
    stars, setup = KINDS[kind](300)
    return stars.iloc[list(CHOSEN[kind])].reset_index(drop=True), setup


def guided_reference(catalogue: pd.DataFrame, setup: Setup) -> pd.DataFrame:
    """The reference's sum over scattered points, most of them where the fast posterior lies.

    That saves its first sum, over every patch. Points are weighted for their crowding, so a wrong
    guide adds noise and no bias, and the unguided ones would find what the guide had missed.
    """
    observed, grid = observations(catalogue, setup), load_grid(setup.models)
    stars, rows = observed.stars, []
    fast, literal = (integrator(grid, setup, stars, reference) for reference in (False, True))
    if setup.binaries.fraction:  # each point is then summed for a thousand companions and dusts
        literal.scattered_points = 3000
    for star in (stars.take([number]) for number in range(len(stars))):
        chi2 = sum(((grid[x] - star.values[x][0]) / star.errors[x][0]) ** 2 for x in ATMOSPHERE)
        crowding = (1 + chi2.astype(float) / 8) ** -3
        crowding *= _UNGUIDED / crowding.sum()
        guide = crowding_for(fast.mixture(star)[1])
        crowding[: len(guide)] += (1 - _UNGUIDED) * guide / guide.sum()
        rows.append(literal.sum_inside(star, crowding)[0])
    return result_table(np.array(rows), observed, setup, grid)


def stored_answers(kind: str) -> pd.DataFrame:
    table = pd.read_csv(ANSWERS)
    return table[table["kind"] == kind].reset_index(drop=True)


def store(kind: str, answers: pd.DataFrame) -> None:
    wanted = answers.filter(regex=r"^id$|_(mean|sd|p\d\d)$|^(p|stage)_|^log_evidence$")
    wanted = wanted.drop(columns=wanted.filter(regex="^mode").columns).assign(kind=kind)
    others = [pd.read_csv(ANSWERS).query("kind != @kind")] if ANSWERS.exists() else []
    table = pd.concat([*others, wanted]).set_index(["kind", "id"])
    table.to_csv(ANSWERS, float_format="%.6g", lineterminator="\n")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", default="", help="the kinds whose names hold this text")
    only = parser.parse_args().only
    for kind in (kind for kind in CHOSEN if only in kind):
        stars, setup = chosen(kind)
        store(kind, (guided_reference if setup.dust.scale else nearby_reference)(stars, setup))
        print(f"{kind}: {len(stars)} stars", flush=True)
