"""What lies along the line of sight to each star: other stars, their motions, and dust."""

import numpy as np

from starfathom.core.catalogue.measurements.stars import Stars
from starfathom.core.integrate import layout as at
from starfathom.core.integrate.layout import Dusts
from starfathom.core.models import extinction
from starfathom.core.prior.dust import FIRST_MODULUS, MODULUS_STEP, Extinction
from starfathom.core.prior.kinematics import Frame
from starfathom.core.setup import Setup
from starfathom.core.support.arrays import Array
from starfathom.core.survey.selection import Phi
from starfathom.core.values.observables import MOTIONS, is_band

LIKELY_SIGMAS = 3.0  # χ²_min may use any A_V that is within so many σ of its prior
_BOUNDING_SIGMAS = 4.5
_TEMPERATURES = np.array([extinction.COOLEST, extinction.PIVOT, extinction.HOTTEST], np.float32)
_AXIS = np.array([FIRST_MODULUS, MODULUS_STEP], np.float32)


def log_sightlines(stars: Stars, setup: Setup, phi: Phi, modulus: Array) -> Array:
    """[component, star, modulus]: ln of every factor that depends on distance and not on models."""
    l, b = (x.astype(modulus.dtype)[:, None] for x in (stars.l, stars.b))
    lines = setup.prior.log_stars_per_magnitude(l, b, modulus)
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


def extinction_of(stars: Stars, setup: Setup) -> Extinction | None:
    """None if no star can have any dust."""
    if not setup.dust.scale and "av" not in stars.values:
        return None
    lacking = np.full(len(stars), np.nan)
    av, error = stars.values.get("av", lacking), stars.errors.get("av", lacking)
    return Extinction(setup.dust, setup.prior.sun, stars.l, stars.b, av, error)


def dust_tables(
    stars: Stars, setup: Setup, phi: Phi, rows: tuple[str, ...], shares: Array
) -> Dusts:
    """For the kernel. `shares` is each row's part in each star's mean magnitude."""
    prior = extinction_of(stars, setup)
    if prior is None:
        flat, deep = np.zeros((0, 0), np.float32), np.zeros((0, 0, 0), np.float32)
        kind = np.full(len(stars), at.NO_DUST, np.int8)
        return Dusts(kind, flat, flat, _AXIS, flat, deep, _TEMPERATURES, deep, flat, np.inf)
    kind = np.where(prior.is_own, at.OWN, at.MAPPED if setup.dust.scale else at.NO_DUST)
    width = np.where(prior.is_own, prior.av_error, setup.dust.width)
    peak = -np.log(width * np.sqrt(2 * np.pi)) - prior.log_kept
    ratios = np.stack([extinction.polynomial(name, prior.typical) for name in rows], axis=1)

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
    return Dusts(
        kind.astype(np.int8),
        _columns(np.nan_to_num(prior.av), width, peak),
        prior.log_medians,
        _AXIS,
        _columns(*prior.limits(LIKELY_SIGMAS), *prior.limits(_BOUNDING_SIGMAS)),
        ratios.astype(np.float32),
        _TEMPERATURES,
        _columns(ratio.min(axis=0), ratio.max(axis=0)),
        _columns(mean.min(axis=0), mean.max(axis=0)),
        min((0.4 if is_band(name) else 0.1 for name in cut_on), default=np.inf),
    )


def _columns(*columns: Array) -> Array:
    return np.ascontiguousarray(np.stack(columns, axis=-1), np.float32)
