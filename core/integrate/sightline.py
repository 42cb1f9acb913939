"""What lies along the line of sight to each star: other stars, their motions, and dust."""

import numpy as np
from scipy.special import log_ndtr

from starfathom.core.catalogue.measurements.stars import Stars
from starfathom.core.integrate import layout as at
from starfathom.core.integrate.layout import Dusts
from starfathom.core.models import extinction
from starfathom.core.prior.density import Cluster
from starfathom.core.prior.dust import FIRST_MODULUS, MODULUS_STEP, Extinction
from starfathom.core.prior.galaxy import Prior
from starfathom.core.prior.kinematics import Frame
from starfathom.core.setup import Setup
from starfathom.core.support.arrays import Array
from starfathom.core.survey.selection import Phi
from starfathom.core.values.observables import MOTIONS, is_band

LIKELY_SIGMAS = 3.0  # χ²_min may use any A_V that is within so many σ of its prior
_BOUNDING_SIGMAS = 4.5
_CLOUD_STEP = 0.5
_LOWEST_CLOUD, _CLOUDS_HOLD = -2.7, (-1.9, 3.5)  # in σ of the prior
_TEMPERATURES = np.array([extinction.COOLEST, extinction.PIVOT, extinction.HOTTEST], np.float32)
_AXIS = np.array([FIRST_MODULUS, MODULUS_STEP], np.float32)


def log_sightlines(
    stars: Stars, setup: Setup, phi: Phi, modulus: Array, shells: bool = True
) -> Array:
    """[component, star, modulus]: ln of every factor that depends on distance and not on models.

    Without `shells`, a cluster's Gaussian in modulus is left to the caller.
    """
    l, b = (x.astype(modulus.dtype)[:, None] for x in (stars.l, stars.b))
    lines = setup.prior.log_stars_per_magnitude(l, b, modulus, shells)
    if phi.parallax_quality:
        chance = phi.parallax_chance(modulus, stars.parallax_error[:, None])
        lines = lines + np.where(np.isnan(chance), 0, np.log(np.maximum(chance, 1e-300)))
    if stars.has_motions:
        chi2, log_height = motion_misfits(stars, setup, modulus)
        lines = lines + log_height - chi2 / 2
    return lines


def motion_misfits(stars: Stars, setup: Setup, modulus: Array) -> Array:
    """[2, component, star, modulus]: χ² of the stars' motions, and ln of its Gaussian's height."""
    prior = setup.prior
    frame = Frame(prior.sun, prior.sun_velocity, stars.l[:, None], stars.b[:, None], modulus)
    values, errors = (
        {name: columns[name][:, None] for name in MOTIONS if name in columns}
        for columns in (stars.values, stars.errors)
    )
    return np.stack([frame.misfit(c.velocity, values, errors) for c in prior.active], axis=1)


def traits_of(prior: Prior) -> Array:
    """For the kernel: what each component needs that a table along the sightline cannot hold."""
    traits = np.zeros((len(prior.active), at.N_TRAITS), np.float32)
    for row, component in zip(traits, prior.active, strict=True):
        law = component.density
        row[at.IS_SHARP] = law.is_sharp
        if graded := component.graded:
            row[at.GRADED_VARIANCE] = graded.sigma**2
        if isinstance(law, Cluster):
            row[at.SHELL_MODULUS], row[at.SHELL_VARIANCE] = law.modulus, law.modulus_sigma**2
            if law.av is not None:
                kept = log_ndtr(law.av / law.av_spread)
                row[at.FIRST_AV :] = law.av, law.av_spread, _log_peak(law.av_spread) - kept
    return traits


def mh_means(stars: Stars, prior: Prior, modulus: Array) -> Array:
    """For the kernel: [star, component, modulus], or empty if no law varies with radius."""
    if not any(component.graded for component in prior.active):
        return np.zeros((0, 0, 0), np.float32)
    means = prior.mh_means(stars.l[:, None], stars.b[:, None], modulus)
    return np.ascontiguousarray(means.transpose(1, 0, 2), np.float32)


def extinction_of(stars: Stars, setup: Setup, cluster: Cluster | None = None) -> Extinction | None:
    """None if no star can have any dust. A `cluster` lends its A_V to the stars that have none."""
    if not setup.dust.scale and not setup.prior.dusty_clusters and "av" not in stars.values:
        return None
    lacking = np.full(len(stars), np.nan)
    av, error = stars.values.get("av", lacking), stars.errors.get("av", lacking)
    if cluster and cluster.av is not None:
        error = np.where(np.isnan(av), cluster.av_spread, error)
        av = np.where(np.isnan(av), cluster.av, av)
    return Extinction(setup.dust, setup.prior.sun, stars.l, stars.b, av, error)


def dust_tables(
    stars: Stars, setup: Setup, phi: Phi, rows: tuple[str, ...], shares: Array, quick: bool
) -> Dusts:
    """For the kernel. `shares` is each row's part in each star's mean magnitude.

    With `quick`, the map's prior is also given as clouds, unless something needs its whole shape.
    """
    prior = extinction_of(stars, setup)
    if prior is None:
        flat, deep = np.zeros((0, 0), np.float32), np.zeros((0, 0, 0), np.float32)
        kind = np.full(len(stars), at.NO_DUST, np.int8)
        tables = flat, flat, flat, _AXIS, flat, deep, _TEMPERATURES, deep, flat
        return Dusts(kind, *tables, np.inf, flat, _AXIS)
    members = [extinction_of(stars, setup, law) or prior for law in setup.prior.dusty_clusters]
    kind = np.where(prior.is_own, at.OWN, at.MAPPED if setup.dust.scale or members else at.NO_DUST)
    width = np.where(prior.is_own, prior.av_error, setup.dust.width)
    peak = _log_peak(width) - prior.log_kept
    typical = (members[0] if members else prior).typical
    stated = setup.models.extinctions
    ratios = np.stack([extinction.polynomial(name, typical, stated) for name in rows], axis=1)
    limits = []
    for sigmas in (LIKELY_SIGMAS, _BOUNDING_SIGMAS):
        lows, highs = zip(*(each.limits(sigmas) for each in (prior, *members)), strict=True)
        limits += [np.min(lows, axis=0), np.max(highs, axis=0)]

    # Bounds take each ratio at a few temperatures that span the star's own.
    lacking = np.full(len(stars), np.nan)
    logteff, error = stars.values.get("logteff", lacking), stars.errors.get("logteff", lacking)
    reach = np.inf if setup.likelihood.degrees_of_freedom else 6 * error
    coolest, pivot, hottest = _TEMPERATURES.astype(float)
    ends = np.fmax(logteff - reach, coolest), np.fmin(logteff + reach, hottest)
    low, high = np.clip(ends, coolest, hottest)
    x = np.linspace(low, high, 4)[..., None] - pivot
    ratio = ratios[..., 0] + x * (ratios[..., 1] + x * (ratios[..., 2] + x * ratios[..., 3]))
    mean = (ratio * shares).sum(axis=2)
    ratio -= mean[..., None] * [is_band(name) for name in rows]
    cut_on = [factor.model_quantity for factor in phi.apparent if factor.model_quantity]
    is_plain = not (cut_on or setup.dust.map or traits_of(setup.prior).any())
    clouds, cloud_ends = dust_clouds(setup.dust.width)
    return Dusts(
        kind.astype(np.int8),
        _columns(np.nan_to_num(prior.av), width, peak),
        prior.log_medians,
        prior.widths if setup.dust.map else np.zeros((0, 0), np.float32),
        _AXIS,
        _columns(*limits),
        ratios.astype(np.float32),
        _TEMPERATURES,
        _columns(ratio.min(axis=0), ratio.max(axis=0)),
        _columns(mean.min(axis=0), mean.max(axis=0)),
        min((0.4 if is_band(name) else 0.1 for name in cut_on), default=np.inf),
        clouds if quick and is_plain else clouds[:0],
        cloud_ends,
    )


def dust_clouds(width: float) -> tuple[Array, Array]:
    """A log-normal with a median of 1, as Gaussians whose means are evenly spaced in ln A_V.

    Gives `Dusts.clouds` and `Dusts.cloud_ends`. A cloud's pull is the change in its log weight
    when ln of the median falls in proportion to A_V.
    """
    step = _CLOUD_STEP * min(width, 1)
    spread = 0.5 * step  # of a cloud, relative to its mean
    blur = np.log1p(spread**2)
    rest = np.sqrt(width**2 - blur)
    x = np.arange(_LOWEST_CLOUD * width, _BOUNDING_SIGMAS * width + step / 2, step)
    weight, mean = np.exp(-0.5 * (x / rest) ** 2), np.exp(x + blur / 2)
    pull = np.maximum(x, 0) / rest**2 * mean
    table = _columns(mean, (spread * mean) ** 2, np.log(weight / weight.sum()), pull)
    return table, np.exp(np.multiply(_CLOUDS_HOLD, width)).astype(np.float32)


def _log_peak(sigma: Array | float) -> Array:
    return -np.log(sigma * np.sqrt(2 * np.pi))


def _columns(*columns: Array) -> Array:
    return np.ascontiguousarray(np.stack(columns, axis=-1), np.float32)
