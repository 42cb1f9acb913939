"""A joint fit's table, its setup, and what to doubt of it."""

import math
from functools import partial

import numpy as np
import pandas as pd

from starfathom.core.prior.galaxy import Component
from starfathom.core.setup import Setup, errors_of
from starfathom.core.support.arrays import Array
from starfathom.core.tuning.clusters.model import NAME, NO_PLACE, SHARED_ERRORS, Point
from starfathom.core.tuning.clusters.search import Rival, Solution
from starfathom.core.values import paths
from starfathom.core.values.observables import PER_MAG, label, unit

NON_MEMBERS = "non_members"
# What no zero point can stand for: how families of models differ in age, as a share, and in [M/H].
MODEL_AGE_ERROR, MODEL_MH_ERROR = 0.1, 0.05
PHOTOMETRIC_MH_ERROR = 0.15  # with no spectra, any flaw in an isochrone's shape passes for [M/H]
MODEL_AV_ERROR = 0.04  # mag; and any flaw in its colours passes for dust
# Giants alone are placed by the clump and the horizontal branch, on which the families differ so.
GIANTS_ERROR = 0.2  # mag
_SERIOUS = 0.1  # the chance from which another solution is named
# A lesser top's chance is known only to a factor of ten. Were one that is this many times nearer or
# farther to widen the errors, that guess would rule them. So it is only named, unless it is likely.
_REMOTE, _WORTH_NAMING, _LIKELY = 2.0, 0.01, 0.25
_ROWS = {
    "modulus": "density.distance",
    "age": "age.mean",
    "mh": "mh.mean",
    "av": "density.av",
    "mh_sigma": "mh.sigma",
    "depth": "density.depth",
}
_UNLEARNT = 0.7  # of a prior's σ is left of a coordinate that the stars say little of
_AT_BOUND = 2.4  # the deviate of an age or an [M/H] that is within 1% of the models' range
_SPREAD_OUT = 0.25  # a depth, as a share of the distance, that no cluster has


def _value(solution: Solution, name: str, point: Point | None = None) -> float:
    component = solution.likelihood.model.component(point or solution.point)
    return float(paths.get(component, _ROWS[name].split(".")))


def _is_left_out(rival: Rival, best: Solution) -> bool:
    """Of the errors."""
    ratio = _value(rival.solution, "modulus") / _value(best, "modulus")
    return rival.chance < _LIKELY and not 1 / _REMOTE < ratio < _REMOTE


def _error_of_giants(solution: Solution, distance: float, sd: float) -> float:
    """As a share of the distance. It moves the answer only as far as parallaxes let it."""
    if not solution.is_of_giants:
        return 0.0
    stars, weight = solution.likelihood.sample.stars, 0.0
    if "parallax" in stars.values:
        precisions = solution.mixed.members / stars.errors["parallax"] ** 2
        precision = precisions[np.isfinite(stars.values["parallax"])].sum()
        precision /= 1 + precision * SHARED_ERRORS["parallax"] ** 2
        weight = min(precision * (1000 * sd / distance**2) ** 2, 1)
    return (1 - weight) * PER_MAG * GIANTS_ERROR


def tables(
    solution: Solution, rivals: list[Rival], members: Array
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """As `tune`'s: each parameter's start, value, sd and flag; and their correlations."""
    model, point, rows = solution.likelihood.model, solution.point, []
    rivals = [rival for rival in rivals if not _is_left_out(rival, solution)]
    read, has_spectra = partial(_value, solution), "mh" in solution.likelihood.sample.stars.values
    mh_error = MODEL_MH_ERROR if has_spectra else PHOTOMETRIC_MH_ERROR

    names, kept = [name for name in _ROWS if name in point], []
    for name in names:
        sigma, value = solution.sigmas[name], read(name, point)
        ends = [read(name, point | {name: point[name] + k * min(sigma, 1.5)}) for k in (-1, 1)]
        sd = (ends[1] - ends[0]) / 2 * max(sigma / 1.5, 1)
        errors = {"age": MODEL_AGE_ERROR * value, "mh": mh_error, "av": MODEL_AV_ERROR}
        of_the_models = errors.get(name, 0)
        if name == "modulus":
            of_the_models = value * _error_of_giants(solution, value, sd)
        total = math.hypot(sd, of_the_models)
        total = math.sqrt(total**2 + sum(p * (_value(x, name) - value) ** 2 for x, p in rivals))
        flags = []
        if name in ("age", "mh") and sigma > _UNLEARNT:
            flags.append("unconstrained")
        if name in ("age", "mh") and abs(point[name]) > _AT_BOUND:
            flags.append("at_bound")
        start = read(name, model.start)
        rows.append((f"{NAME}.{_ROWS[name]}", start, value, total, "|".join(flags)))
        kept.append(sd / total / sigma if total else 0.0)
    others, doubt = float((1 - members).sum()), float((members * (1 - members)).sum())
    share = (others + 1) / (len(members) + 2)  # never 0, so that its error is not
    # Stars of unclear membership tell less of the share than a count of known ones would.
    worth = max(len(members) - doubt / (share * (1 - share)), 0) + 3
    rows.append(
        (NON_MEMBERS, 0.3, others / len(members), math.sqrt(share * (1 - share) / worth), "")
    )
    table = pd.DataFrame(rows, columns=["parameter", "start", "value", "sd", "flag"])
    for column, digits in (("start", 4), ("value", 6), ("sd", 4)):
        table[column] = [float(f"{x:.{digits}g}") for x in table[column]]

    places = [solution.likelihood.names.index(name) for name in names]
    correlations = solution.summit.covariance[np.ix_(places, places)] * np.outer(kept, kept)
    np.fill_diagonal(correlations, 1)
    labels = list(table["parameter"][:-1])
    return table, pd.DataFrame(correlations, labels, labels)


def fitted_setup(start: Setup, solution: Solution, log_fraction: float) -> Setup:
    """The field and the cluster, with the binaries and zero points that were found with them."""
    model, point = solution.likelihood.model, solution.point
    fraction = math.exp(max(log_fraction, -200))
    cluster: Component = model.component(point).replace(fraction=fraction)
    setup = start.set("components", (*start.prior.components, cluster))
    setup = setup.set("binaries.fraction", model.binary_fraction(point))
    for name, zero in model.zero_points(point).items():
        entry = errors_of(setup, name)
        setup = setup.set(f"errors.{entry.name}.zero_point", entry.zero_point + zero)
        if name == "parallax":  # a star has either that constant or Gaia's own
            setup = setup.set("gaia.residual", setup.gaia.residual + zero)
    return setup


def about_the_rest(solution: Solution) -> list[str]:
    model, point = solution.likelihood.model, solution.point
    zeros = {errors_of(model.field, x).name: zero for x, zero in model.zero_points(point).items()}
    listed = (f"{label(x)} {zero:+.2g} {unit(x)}".strip() for x, zero in zeros.items())
    notes = [f"Zero points, fitted for all stars and saved with the setup: {', '.join(listed)}."]
    if "binaries" in point:
        notes.append(f"The binary fraction is fitted too: {model.binary_fraction(point):.2f}.")
    if "av_spread" in point:
        spread = paths.get(model.component(point), ["density", "av_spread"])
        notes.append(f"A_V is found to differ from star to star by {spread:.2f} mag.")
    if "av" not in point:
        why = "the stars have their own" if model.field.dust.scale else "the setup has no dust"
        notes.append(f"No extinction is fitted, since {why}.")
    if solution.is_of_giants:
        notes.append(
            f"The members are giants, whose brightness the models know to {GIANTS_ERROR} mag. The "
            "distance's error allows for that. With no turn-off and no oscillations, an age may be "
            "further off than its error says."
        )
    if model.widths:
        notes.append(
            "The stars are fitted as a galaxy, with wide laws of age and metallicity: those rows "
            "are the laws' centres."
        )
    return notes


def doubts(solution: Solution, table: pd.DataFrame, rivals: list[Rival]) -> list[str]:
    likelihood, point = solution.likelihood, solution.point
    sample, gain = likelihood.sample, solution.mixed.terms.sum()
    reasons = []
    if sample.angular_size > NO_PLACE:
        reasons.append("its stars are spread over much of the sky")
    if gain < 2 * math.log(len(sample)) + 2:  # Schwarz's price of four parameters and a share
        reasons.append("field stars alone explain it about as well")
    if (others := table["value"].iloc[-1]) > 0.5:
        reasons.append(f"{others:.0%} of its stars do not belong to the best one that was found")
    deep = likelihood.mixed(point | {"depth": math.log(_SPREAD_OUT)}).terms.sum()
    if deep > gain + 2 or point.get("depth", -np.inf) > math.log(_SPREAD_OUT / 2):
        reasons.append("its stars lie at many distances")
    warnings = [f"This sample may be no cluster: {'; '.join(reasons)}."] if reasons else []
    for path, value, flag in table[["parameter", "value", "flag"]].itertuples(index=False):
        if "unconstrained" in flag:
            warnings.append(f"{path} is unconstrained: these stars say little or nothing of it.")
        if "at_bound" in flag:
            warnings.append(f"{path} is {value:.3g}, at the end of the models: its sd is a guide.")
    for rival in rivals:
        (other, chance), is_left_out = rival, _is_left_out(rival, solution)
        if chance > (_WORTH_NAMING if is_left_out else _SERIOUS):
            warnings.append(
                f"Another solution, at {_value(other, 'modulus'):,.0f} pc and "
                f"{_value(other, 'age'):.2g} Gyr, has a chance of about {chance:.0%}. The errors "
                f"{'leave it out' if is_left_out else 'allow for it'}."
            )
    if not solution.summit.converged:
        warnings.append("The search did not settle, so the errors are only a guide.")
    return warnings
