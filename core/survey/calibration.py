"""How a survey's errors vary from one kind of star to another.

A zero point is a function of the *measured* values, so it is taken off before the fit, and the
integrators never see it. Its constant part, the errors' scale and their floor are under `errors`.
"""

from collections.abc import Mapping

import numpy as np

from starfathom.core.support.arrays import Array
from starfathom.core.survey.likelihood import SPECTRUM
from starfathom.core.values.observables import is_band
from starfathom.core.values.parameters import Value, number, option, require_order

# A star counts as a giant below the first log g, as a dwarf above the second, and as both between.
GIANTS_TO_DWARFS = (3.0, 4.0)
CLUMP_TEFF, CLUMP_LOGG = 4750.0, 2.5  # where the giants' own slopes add nothing
TEFF_STEP = 1000.0  # K
_COOL_DWARFS = (3500.0, 7000.0)  # K; the bands' trend is held beyond, where a few stars would rule
_CHANGE = {"unit": "=", "bounds": (-2000, 2000)}
_MAGNITUDES = {"unit": "mag", "bounds": (-2, 2), "usual": (-0.4, 0.4)}
_FACTOR = {"bounds": (0.01, 100), "usual": (0.2, 3)}
_WIDEST = {"teff": (1000, 100_000), "logg": (-3, 10), "mh": (-10, 3)}
_TEFF = {"unit": "K", "bounds": _WIDEST["teff"], "usual": (3000, 10_000)}
_LOGG = {"unit": "dex", "bounds": _WIDEST["logg"], "usual": (0, 5.5)}
_MH = {"unit": "dex", "bounds": _WIDEST["mh"], "usual": (-2.5, 0.5)}


class Trend(Value):
    """What is added to one observable's zero point, and how the errors of giants differ."""

    per_teff: float = number(
        0.0, "Rise in the zero point for 1000 K of measured Teff", **_CHANGE, label="Per 1000 K"
    )
    per_teff_squared: float = number(
        0.0,
        "Rise in the zero point at 1000 K on either side of the centre, as a parabola",
        **_CHANGE,
        label="Bend with Teff",
    )
    per_logg: float = number(
        0.0, "Rise in the zero point for 1 dex of measured log g", **_CHANGE, label="Per log g"
    )
    per_mh: float = number(
        0.0, "Rise in the zero point for 1 dex of measured [M/H]", **_CHANGE, label="Per [M/H]"
    )
    giant_offset: float = number(
        0.0, "What giants add to the zero point", **_CHANGE, label="Giants' offset"
    )
    giant_per_teff: float = number(
        0.0, "What giants add for 1000 K above 4750 K", **_CHANGE, label="Giants, per 1000 K"
    )
    giant_per_logg: float = number(
        0.0, "What giants add for 1 dex of log g above 2.5", **_CHANGE, label="Giants, per log g"
    )
    giant_per_mh: float = number(
        0.0, "What giants add for 1 dex of [M/H]", **_CHANGE, label="Giants, per [M/H]"
    )
    giant_scale_factor: float = number(
        1.0, "Multiplies the errors' scale, for giants", **_FACTOR, label="Giants' scale ×"
    )
    giant_floor_factor: float = number(
        1.0, "Multiplies the errors' floor, for giants", **_FACTOR, label="Giants' floor ×"
    )


class DwarfBands(Value):
    """What is added to the zero point of every band, for dwarfs alone.

    A cool dwarf's distance hardly depends on its gravity, so nothing in log g can mend it. This
    leaves its colours as they are, and with them its age and its mass.
    """

    zero_point: float = number(
        0.0, "How much fainter dwarfs are than the models say", **_MAGNITUDES, label="Zero point"
    )
    per_teff: float = number(
        0.0, "Rise in that for 1000 K of measured Teff", **_MAGNITUDES, label="Per 1000 K"
    )
    per_teff_squared: float = number(
        0.0,
        "Rise in that at 1000 K on either side of the centre, as a parabola",
        **_MAGNITUDES,
        label="Bend with Teff",
    )
    per_mh: float = number(
        0.0, "Rise in that for 1 dex of measured [M/H]", **_MAGNITUDES, label="Per [M/H]"
    )


class Centre(Value):
    """The measured values at which the slopes add nothing to a zero point."""

    teff: float = number(5500.0, "Teff at which the slopes add nothing", **_TEFF, label="Teff")
    logg: float = number(4.0, "log g at which the slopes add nothing", **_LOGG, label="log g")
    mh: float = number(0.0, "[M/H] at which the slopes add nothing", **_MH, label="[M/H]")


class Taught(Value):
    """The range of the stars that taught a calibration. An end that is unset is no limit."""

    teff_min: float | None = number(None, "The coolest dwarf", **_TEFF, label="Coolest dwarf")
    teff_max: float | None = number(None, "The hottest dwarf", **_TEFF, label="Hottest dwarf")
    giant_teff_min: float | None = number(
        None, "The coolest giant. Unset: as for dwarfs", **_TEFF, label="Coolest giant"
    )
    giant_teff_max: float | None = number(
        None, "The hottest giant. Unset: as for dwarfs", **_TEFF, label="Hottest giant"
    )
    logg_min: float | None = number(None, "The lowest gravity", **_LOGG, label="Lowest log g")
    logg_max: float | None = number(None, "The highest gravity", **_LOGG, label="Highest log g")
    mh_min: float | None = number(None, "The lowest metallicity", **_MH, label="Lowest [M/H]")
    mh_max: float | None = number(None, "The highest metallicity", **_MH, label="Highest [M/H]")

    def check(self) -> None:
        for name in ("teff", "giant_teff", "logg", "mh"):
            require_order(self, f"{name}_min", f"{name}_max")

    def limits(self, name: str, giant: Array | float = 0.0) -> tuple[Array, Array]:
        """The ends of `teff`, `logg` or `mh`, for stars that are giants to this degree."""
        widest = _WIDEST[name]
        ends = []
        for side, default in zip(("min", "max"), widest, strict=True):
            dwarfs = getattr(self, f"{name}_{side}")
            dwarfs = default if dwarfs is None else dwarfs
            giants = getattr(self, f"giant_{name}_{side}", None) or dwarfs
            ends.append(np.asarray(dwarfs + giant * (giants - dwarfs)))
        return ends[0], ends[1]


class Calibration(Value):
    """Its methods take measured values by the names in SPECTRUM, with NaN for what a star lacks."""

    teff: Trend = option(Trend(), "The trend of the errors in Teff, in K", label="Teff")
    logg: Trend = option(Trend(), "The trend of the errors in log g", label="log g")
    mh: Trend = option(Trend(), "The trend of the errors in [M/H]", label="[M/H]")
    dwarf_bands: DwarfBands = option(
        DwarfBands(), "The trend of dwarfs' magnitudes, in all bands", label="Dwarfs' bands"
    )
    centre: Centre = option(Centre(), "Where the slopes add nothing")
    taught: Taught = option(Taught(), "Beyond this range the corrections are held constant")
    drawn: bool = option(
        False,
        "Pseudodata scatter by the scaled errors and the floors, and report the errors without",
        label="Draw with scales and floors",
    )

    def trend(self, name: str) -> Trend:
        return {"logteff": self.teff, "logg": self.logg, "mh": self.mh}.get(name, _NO_TREND)

    def giant_share(self, measured: Mapping[str, Array]) -> Array:
        """From 0 for a dwarf to 1 for a giant, smoothly."""
        low, high = GIANTS_TO_DWARFS
        x = np.clip((high - self._held("logg", measured)) / (high - low), 0, 1)
        return x * x * (3 - 2 * x)

    def offset(self, name: str, measured: Mapping[str, Array]) -> Array:
        """What the trend adds to an observable's zero point, in K for the temperature."""
        trend, giant = self.trend(name), self.giant_share(measured)
        teff, logg, mh = (self._held(x, measured, giant) for x in ("teff", "logg", "mh"))
        hotter, richer = (teff - self.centre.teff) / TEFF_STEP, mh - self.centre.mh
        of_giants = (
            trend.giant_offset
            + trend.giant_per_teff * (teff - CLUMP_TEFF) / TEFF_STEP
            + trend.giant_per_logg * (logg - CLUMP_LOGG)
            + trend.giant_per_mh * richer
        )
        return (
            (trend.per_teff + trend.per_teff_squared * hotter) * hotter
            + trend.per_logg * (logg - self.centre.logg)
            + trend.per_mh * richer
            + giant * of_giants
        )

    def band_offset(self, measured: Mapping[str, Array]) -> Array:
        """What is added to the zero point of every band."""
        trend, giant = self.dwarf_bands, self.giant_share(measured)
        teff = np.clip(self._held("teff", measured, giant), *_COOL_DWARFS)
        hotter = (teff - self.centre.teff) / TEFF_STEP
        richer = self._held("mh", measured) - self.centre.mh
        by_teff = (trend.per_teff + trend.per_teff_squared * hotter) * hotter
        return (1 - giant) * (trend.zero_point + by_teff + trend.per_mh * richer)

    def detrended(self, measured: Mapping[str, Array]) -> dict[str, Array]:
        """The measurements, with the trends taken off."""
        values = dict(measured)
        for name in SPECTRUM:
            if name not in values or self.trend(name) == _NO_TREND:
                continue
            offset = self.offset(name, measured)
            if name == "logteff":
                values[name] = np.log10(np.maximum(10 ** values[name] - offset, 1))
            else:
                values[name] = values[name] - offset
        if self.dwarf_bands != DwarfBands():
            offset = self.band_offset(measured)
            values |= {name: values[name] - offset for name in filter(is_band, values)}
        return values

    def factors(self, name: str, measured: Mapping[str, Array]) -> tuple[Array | float, ...]:
        """What multiplies each star's scale, and its floor."""
        trend = self.trend(name)
        if trend == _NO_TREND:
            return 1.0, 1.0
        giant = self.giant_share(measured)
        return trend.giant_scale_factor**giant, trend.giant_floor_factor**giant

    def is_beyond(self, measured: Mapping[str, Array]) -> Array:
        """Whether each star lies outside the range of those that taught the calibration."""
        beyond = np.zeros((), bool)
        if self.taught == Taught():
            return beyond
        giant = self.giant_share(measured)
        for name in ("teff", "logg", "mh"):
            x, (low, high) = _natural(name, measured), self.taught.limits(name, giant)
            beyond = beyond | (x < low - 1e-6) | (x > high + 1e-6)
        return beyond

    def _held(self, name: str, measured: Mapping[str, Array], giant: Array | float = 0.0) -> Array:
        """A measured value, kept within the taught range. A star that lacks it is at the centre."""
        x = _natural(name, measured)
        x = np.where(np.isnan(x), getattr(self.centre, name), x)
        return np.clip(x, *self.taught.limits(name, giant))


_NO_TREND = Trend()


def _natural(name: str, measured: Mapping[str, Array]) -> Array:
    lacking = np.array(np.nan)
    return 10 ** measured.get("logteff", lacking) if name == "teff" else measured.get(name, lacking)
