"""One star's posterior, as users see it."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from scipy.ndimage import gaussian_filter

from starfathom.core.catalogue.measurements.stars import Stars
from starfathom.core.fitting.draws import draw_table
from starfathom.core.integrate.islands import islands
from starfathom.core.integrate.layout import MOMENTS
from starfathom.core.integrate.mixture import EXPONENTIAL, Mixture
from starfathom.core.setup import Setup
from starfathom.core.support.arrays import Array
from starfathom.core.support.drawing import drawn
from starfathom.core.support.errors import InputError, unknown
from starfathom.core.support.markup import html_table, with_error
from starfathom.core.values.observables import distance_of
from starfathom.core.values.result_names import SIZES
from starfathom.core.values.stages import STAGES, stage_name

QUANTITIES = (
    "distance",
    "parallax",
    "modulus",
    "mh",
    "logage",
    "age",
    "mass",
    "logg",
    "teff",
    "logteff",
    "av",
    *SIZES,
)
FITTED = ("distance", "mh", "logage", "mass")


class Posterior:
    """Made by `starfathom.posterior`. `summary` is the star's row of results.

    Attributes
    ----------
    summary : Series
        As `fit` gives it.
    setup : Setup
        The setup that was used.

    Examples
    --------
    >>> star = posterior(mock(1).iloc[0], "rave")
    >>> bool(star.summary["distance_p16"] < star.summary["distance_p84"])
    True
    """

    def __init__(
        self,
        summary: pd.Series,
        setup: Setup,
        mixture: Mixture,
        star: Stars,
        draw: Callable[[int, np.random.Generator], dict[str, Array]],
    ) -> None:
        self.summary = summary
        self.setup = setup
        self._mixture = mixture
        self._star = star
        self._draw = draw

    def pdf(self, quantity: str = "distance", points: int = 400) -> pd.DataFrame:
        """A marginal pdf: `value` in rising order, `density`, and `p_<component>`, each one's part.

        The density is per unit of the quantity. Distance, parallax, age (Gyr), temperature,
        radius, luminosity and present mass are sampled evenly in their logarithms.

        Parameters
        ----------
        quantity : str
            distance, parallax, modulus, mh, logage, age, mass, logg, teff, logteff, av, radius,
            luminosity or present_mass.
        points : int
            How many values to sample.

        Examples
        --------
        >>> star = posterior(mock(1).iloc[0], "rave")
        >>> list(star.pdf("mass"))
        ['value', 'density', 'p_thin', 'p_thick', 'p_halo']
        """
        base, rate, scale = self._gaussian_base(quantity)
        names = [f"p_{component.name}" for component in self.setup.prior.active]
        mixture = _without_ripple(self._mixture, base)
        low, high = mixture.span(base)
        value, step = np.linspace(low, high, points, retstep=True)
        parts = mixture.histogram(base, low, high, points, len(names)) / step
        if quantity == "av":  # smoothing spills a little below 0, and that is folded back
            parts = parts + np.array([np.interp(-value, value, part, 0, 0) for part in parts])
            value, parts = value[value >= 0], parts[:, value >= 0]
        if rate:
            value = scale * np.exp(rate * value)
            parts = parts / (abs(rate) * value)
        table = {
            "value": value,
            "density": parts.sum(axis=0),
            **dict(zip(names, parts, strict=True)),
        }
        rising = np.column_stack(list(table.values()))[:: -1 if rate < 0 else 1]
        return pd.DataFrame(rising, columns=list(table))

    def joint_pdf(self, x: str, y: str, points: int = 120) -> pd.DataFrame:
        """Probability in cells of two quantities: `x` values head the columns, and `y` the rows.

        Parameters
        ----------
        x, y : str
            Quantities, as in `pdf`.
        points : int
            How many cells along each.

        Examples
        --------
        >>> star = posterior(mock(1).iloc[0], "rave")
        >>> star.joint_pdf("distance", "mh", points=20).shape
        (20, 20)
        """
        axes, places, blurs = [], [], []
        for quantity in (y, x):
            base, rate, scale = self._gaussian_base(quantity)
            mixture = _without_ripple(self._mixture, base)
            low, high = mixture.span(base, 1e-3)
            step = (high - low) / points
            centres = low + step * (np.arange(points) + 0.5)
            axes.append(
                pd.Index(scale * np.exp(rate * centres) if rate else centres, name=quantity)
            )
            place = np.floor((mixture.mean[base] - low) / step)
            places.append(np.clip(place + 1, 0, points + 1).astype(int))  # with a margin
            blurs.append(max(mixture.blur(base) / step, 1))
        weight = self._mixture.weight / self._mixture.weight.sum()
        cells = np.bincount(places[0] * (points + 2) + places[1], weight, (points + 2) ** 2)
        cells = cells.reshape(points + 2, -1)[1:-1, 1:-1]
        table = pd.DataFrame(gaussian_filter(cells, blurs, mode="constant"), *axes)
        return table.sort_index().sort_index(axis="columns")

    @cached_property
    def modes(self) -> pd.DataFrame:
        """The separate solutions, nearest first: `name`, `weight`, and figures as in `summary`.

        The name is dwarf, subgiant, giant, clump, or "giant or clump"; `stage_*` are the shares.
        `distance_from` and `distance_to` are the distances at which each gives way to the next.

        Examples
        --------
        >>> star = posterior(mock(1).iloc[0], "rave")
        >>> round(float(star.modes["weight"].sum()), 3)
        1.0
        """
        return self._modes_of(self._mixture, (*MOMENTS, *SIZES))

    @cached_property
    def _brief_modes(self) -> pd.DataFrame:
        """What a plot needs of `modes`, in a third of the time."""
        return self._modes_of(self._mixture.brief, ("logg", "teff"))

    def _modes_of(self, mixture: Mixture, quantities: Sequence[str]) -> pd.DataFrame:
        edges = distance_of(np.array(mixture.mode_edges))
        table = self._described(mixture.modes(), quantities)
        place = list(table).index("teff_sd") + 1
        columns = list(table.items())
        columns[place:place] = ("distance_from", edges[:-1]), ("distance_to", edges[1:])
        return pd.DataFrame(dict(columns))

    def islands(self, share: float = 0.99) -> pd.DataFrame:
        """The paper's friends-of-friends islands among the points that hold `share` of the pdf.

        The columns are those of `modes`. Islands may overlap in distance, and modes do not.

        Parameters
        ----------
        share : float
            Above 0, and at most 1.

        Examples
        --------
        >>> star = posterior(mock(1).iloc[0], "rave")
        >>> "distance_mean" in star.islands(share=0.9)
        True
        """
        if not 0 < share <= 1:
            raise InputError(f"share must be above 0 and at most 1, not {share}.")
        return pd.DataFrame(self._described(islands(self._mixture, share), (*MOMENTS, *SIZES)))

    def covariance(self, quantities: Sequence[str] = FITTED) -> pd.DataFrame:
        """The covariance matrix. Within one patch of the grid, quantities count as independent.

        Parameters
        ----------
        quantities : sequence of str
            As in `pdf`. By default, distance, [M/H], log age and mass.

        Examples
        --------
        >>> star = posterior(mock(1).iloc[0], "rave")
        >>> star.covariance(["distance", "mass"]).shape
        (2, 2)
        """
        for quantity in quantities:
            self._gaussian_base(quantity)
        means = np.array([self._mixture.values(quantity)[0] for quantity in quantities])
        matrix = np.atleast_2d(np.cov(means, aweights=self._mixture.weight, ddof=0))
        np.fill_diagonal(matrix, [self._mixture.moments(name)[1] ** 2 for name in quantities])
        return pd.DataFrame(matrix, index=list(quantities), columns=list(quantities))

    def sample(self, n: int, seed: int = 0) -> pd.DataFrame:
        """Independent draws from the posterior, to carry its errors into anything else.

        Each row is one star that could have given the data, so every correlation is kept.

        Parameters
        ----------
        n : int
            How many draws.
        seed : int
            The same seed gives the same table.

        Returns
        -------
        DataFrame
            The quantities of `pdf` but logteff; `galactic_x`, `_y` and `_z`; the names of each
            draw's `stage` and `component`; and with binaries, whether it is a `binary`.

        Examples
        --------
        >>> draws = posterior(mock(1).iloc[0], "rave").sample(1000, seed=1)
        >>> density = draws["present_mass"] / draws["radius"] ** 3
        >>> len(density)
        1000
        """
        for name, value, least in (("The number of draws", n, 1), ("The seed", seed, 0)):
            if not isinstance(value, int | np.integer) or value < least:
                raise InputError(
                    f"{name} must be a whole number of at least {least}, not {value!r}."
                )
        return draw_table(self._draw(n, np.random.default_rng(seed)), self.summary, self.setup)

    def plot(self, quantity: str = "distance") -> Any:
        """A marginal pdf as a HoloViews object, for Bokeh or Matplotlib.

        Parameters
        ----------
        quantity : str
            As in `pdf`.

        Examples
        --------
        >>> star = posterior(mock(1).iloc[0], "rave")
        >>> len(star.plot() + star.plot("age"))
        2
        """
        return drawn("pdf", self, quantity)

    def corner(self) -> Any:
        """The pdfs of distance, [M/H], age and mass, and of each pair, as a HoloViews Layout.

        Examples
        --------
        >>> type(posterior(mock(1).iloc[0], "rave").corner()).__name__
        'Layout'
        """
        return drawn("corner", self)

    def _gaussian_base(self, quantity: str) -> tuple[str, float, float]:
        if quantity not in QUANTITIES:
            raise unknown("quantity", quantity, QUANTITIES)
        if quantity == "av" and quantity not in self._mixture.mean:
            raise InputError("This star was fitted with no dust, so it has no pdf in av.")
        return EXPONENTIAL.get(quantity, (quantity, 0.0, 1.0))

    def _described(self, parts: list[Mixture], quantities: Sequence[str]) -> dict[str, Any]:
        stages, whole = np.array([part.stages() for part in parts]), self._mixture.weight.sum()
        table: dict[str, Any] = {"name": [stage_name(shares) for shares in stages]}
        table["weight"] = np.array([part.weight.sum() / whole for part in parts])
        for name in quantities:
            moments = np.array([part.moments(name) for part in parts])
            table[f"{name}_mean"], table[f"{name}_sd"] = moments.T
        return table | {f"stage_{x}": p for x, p in zip(STAGES, stages.T, strict=True)}

    def __repr__(self) -> str:
        mean, sd = self.summary["distance_mean"], self.summary["distance_sd"]
        return f"<Posterior of {self.summary['id']}: {mean:.4g} ± {float(f'{sd:.2g}'):g} pc>"

    def _repr_html_(self) -> str:
        def figure(row: Any, name: str) -> str:
            return with_error(row[f"{name}_mean"], row[f"{name}_sd"])

        named = [("all", self.summary)]
        if len(self.modes) > 1:
            named += [(f"{x['name']}, {x['weight']:.0%}", x) for _, x in self.modes.iterrows()]
        rows = [[name, *(figure(row, quantity) for quantity in FITTED)] for name, row in named]
        headings = ["Solution", "Distance (pc)", "[M/H]", "log age", "Mass (M☉)"]
        flags = [f"Flags: {self.summary['flag']}"] if self.summary["flag"] else []
        return html_table(f"Posterior of {self.summary['id']}", rows, headings, flags)


def credible_levels(cells: Array, shares: tuple[float, ...]) -> Array:
    """The contours of a joint pdf that enclose these shares of the probability."""
    falling = np.sort(cells, axis=None)[::-1]
    return falling[np.searchsorted(np.cumsum(falling) / falling.sum(), shares)]


def _without_ripple(mixture: Mixture, name: str) -> Mixture:
    """Clouds on the grid's own axes are a whole step apart, and their sum would show the nodes.

    They are widened to half a step, and drawn together so that the mean and σ do not change. In
    modulus the ripple is slight, and so is the widening.
    """
    if name not in ("mh", "logage", "modulus"):
        return mixture
    means, variances = mixture.values(name)
    mean = mixture.average(means)
    between = max(mixture.average((means - mean) ** 2), 1e-30)
    added = min(2.5 * mixture.average(variances), 0.7 * between)
    if name == "modulus":
        narrowest = min(mode.moments(name)[1] for mode in mixture.brief.modes())
        added = min(added, min(0.2 * narrowest, 0.03) ** 2)
    return replace(
        mixture,
        mean=mixture.mean | {name: mean + (means - mean) * np.sqrt(1 - added / between)},
        variance=mixture.variance | {name: variances + added},
    )
