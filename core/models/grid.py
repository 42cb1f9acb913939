"""The grid of model stars, built once and cached."""

import logging
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cache, cached_property
from importlib.metadata import version
from itertools import pairwise
from pathlib import Path

import numpy as np

from starfathom.core.models import bolometric
from starfathom.core.models.choice import FAMILIES, Models
from starfathom.core.models.families import load_family
from starfathom.core.models.isochrones import IsochroneSet
from starfathom.core.models.ordering import kd_order
from starfathom.core.models.own import TABULATED_BANDS, OwnSet, Upload, has, lacking, own_set
from starfathom.core.models.patches import COLUMNS, cut_isochrone
from starfathom.core.models.seismology import Seismology
from starfathom.core.models.structure import STRUCTURE, structure_terms
from starfathom.core.models.tabulated import Tabulated, source_of
from starfathom.core.support.arrays import Array
from starfathom.core.support.cache import IN_MEMORY, Recent, digest, stored
from starfathom.core.support.errors import InputError
from starfathom.core.support.progress import progress_bar
from starfathom.core.values.observables import band_terms, is_band

MH_STEP, LOGAGE_STEP, MAGNITUDE_STEP = 0.125, 0.025, 0.1  # at resolution 1
# Errors of precise spectra. Patches that are close by these measures are stored together.
_NEARNESS = {"mh": 0.1, "logteff": 0.008, "logg": 0.04, "mbol": 0.2}
log = logging.getLogger("starfathom")
_grids: Recent["Grid"] = Recent(4)


@dataclass(frozen=True, eq=False)
class Grid:
    """Patches of ([M/H], log age, initial mass), as `patches.py` describes them."""

    mh_edges: Array
    logage_edges: Array
    patches: dict[str, Array]  # the last axis of each runs over the patches
    key: str | None = None  # names this grid's files in the cache; None if it has none
    # These two change no patch, and so are no part of the key.
    seismology: Seismology = field(default_factory=Seismology)
    extinctions: Mapping[str, float] = field(default_factory=dict)  # as `Models.extinctions`
    _derived: Recent[Array] = field(default_factory=lambda: Recent(8), repr=False)

    def __len__(self) -> int:
        return len(self.patches["mass_low"])

    @property
    def bands(self) -> tuple[str, ...]:
        """Those that a user's isochrones carry, or else all that the corrections give."""
        return tuple(filter(is_band, self.patches)) or TABULATED_BANDS

    def terms(self, name: str) -> Array:
        """A quantity's mean and its three changes, [4, patch]. Bands are absolute magnitudes."""
        if name in COLUMNS or (is_band(name) and name in self.patches):
            return self.patches[name]
        if not has(self.bands, name):
            raise lacking(self.bands, name)
        if name == "mh":
            return self._axis_terms(self.mh_edges, self.patches["mh_node"], 1)
        if name == "logage":
            return self._axis_terms(self.logage_edges, self.patches["age_node"], 2)
        if name in STRUCTURE:
            return structure_terms(name, *(self.patches[x] for x in ("logteff", "logg", "mbol")))
        if name == "clump":
            return self.in_clump * np.array([[1], [0], [0], [0]], np.float32)
        if name in ("lognumax", "logdnu"):
            return self._derived.get((name, self.seismology), lambda: self._frequency(name))
        if is_band(name):
            return self._derived.get(name, lambda: self._band(name))
        parts = [k * self.terms(band) for band, k in band_terms(name).items()]
        return sum(parts[1:], parts[0])

    def __getitem__(self, name: str) -> Array:
        """A quantity's mean over each patch."""
        return self.terms(name)[0]

    def spread(self, name: str) -> Array:
        """A quantity's standard deviation within each patch."""
        _, by_mh, by_age, along = self.terms(name)
        return np.sqrt((by_mh**2 + by_age**2) / 12 + along**2)

    @cached_property
    def in_clump(self) -> Array:
        """For each patch: whether it is red clump or horizontal branch."""
        faint = self["mbol"] > -2  # the brighter ones are supergiants on blue loops
        return self.patches["burns_helium"] & faint

    def helium_share(self, patch: Array, weight: Array) -> float:
        """The share of these weighted patches that is red clump or horizontal branch."""
        return float(np.average(self.in_clump[patch], weights=weight))

    def where(self, chosen: Array) -> "Grid":
        """Some of the patches, by a mask or by their numbers."""
        patches = {name: array[..., chosen] for name, array in self.patches.items()}
        edges = self.mh_edges, self.logage_edges
        return Grid(*edges, patches, None, self.seismology, self.extinctions)

    @cached_property
    def limits(self) -> dict[str, tuple[float, float]]:
        """The range that the models cover."""
        ends = {name: self[name] for name in ("logteff", "logg")}
        ends |= {"mh": self.mh_edges, "logage": self.logage_edges, "mass": self.patches["mass_low"]}
        return {name: (float(values.min()), float(values.max())) for name, values in ends.items()}

    def _axis_terms(self, edges: Array, node: Array, term: int) -> Array:
        terms = np.zeros((4, len(self)), np.float32)
        terms[0] = ((edges[1:] + edges[:-1]) / 2).astype(np.float32)[node]
        terms[term] = np.diff(edges).astype(np.float32)[node]
        return terms

    def _frequency(self, name: str) -> Array:
        def at(star: Array) -> Array:
            if name == "lognumax":
                return self.seismology.log_numax(star[1], star[2])
            mh, logteff, logg, logradius = star
            helium = self.patches["burns_helium"]
            return self.seismology.log_dnu(mh, logteff, logg, logradius, helium)

        names = ("mh", "logteff", "logg", "logradius")
        mean, *changes = np.stack([self.terms(x) for x in names], axis=1)
        across = (at(mean + change / 2) - at(mean - change / 2) for change in changes)
        return np.array([at(mean), *across], np.float32)

    def _band(self, band: str) -> Array:
        def make() -> dict[str, Array]:
            atmosphere = np.stack([self.terms(name) for name in ("mh", "logteff", "logg")], axis=1)
            terms = self.patches["mbol"].copy()
            terms[0] -= bolometric.correction(band, *atmosphere[0])
            for term in (1, 2, 3):
                terms[term] -= bolometric.correction(band, *(atmosphere[0] + atmosphere[term] / 2))
                terms[term] += bolometric.correction(band, *(atmosphere[0] - atmosphere[term] / 2))
            return {"terms": terms}

        return (make() if self.key is None else stored(f"{self.key}-band-{band}", make))["terms"]


def load_grid(models: Models) -> Grid:
    """The grid for a choice of models: from memory, from the cache, or newly built."""
    own = None if models.files is None else own_set(models.files, models.bands)
    # A visitor's file leaves nothing on the server's disk.
    name = IN_MEMORY if isinstance(models.files, Upload) else "own" if own else models.family
    key = f"{name}-{digest(own and own.content, models.resolution, _recipe(bool(own)))}"

    def load() -> Grid:
        for warning in own.warnings if own and name == "own" else ():
            log.warning("%s", warning)
        arrays = stored(f"{key}-grid", lambda: _build(models, own))
        return Grid(arrays.pop("mh_edges"), arrays.pop("logage_edges"), arrays, key)

    grid = _grids.get(key, load)
    if grid.seismology == models.seismology and not models.extinctions:
        return grid
    return replace(grid, seismology=models.seismology, extinctions=models.extinctions)


def slabs(source: IsochroneSet | Tabulated, resolution: float) -> Iterator[Grid]:
    """A grid one metallicity at a time, which suits a grid too fine to hold at once."""
    mh_edges, logage_edges = source.edges(MH_STEP / resolution, LOGAGE_STEP / resolution)
    step = MAGNITUDE_STEP / resolution
    if isinstance(source, Tabulated) or source.bands:
        # The cuts of a few isochrones do not hide each other, and would show as ripples in a pdf.
        step *= np.clip((len(mh_edges) - 1) * (len(logage_edges) - 1) / 3000, 0.25, 1)
    for i, mh in enumerate(map(np.array, pairwise(mh_edges))):
        pieces = []
        for j, logage in enumerate(map(np.array, pairwise(logage_edges))):
            if (isochrones := source.within(mh, logage)) is not None:
                serial = i * len(logage_edges) + j
                piece = cut_isochrone(isochrones, mh, logage, step, serial)
                node = np.ones(len(piece["mass_low"]), np.int16)
                pieces.append({**piece, "mh_node": i * node, "age_node": j * node})
        yield Grid(mh_edges, logage_edges, _joined(pieces))


@cache
def _recipe(own: bool) -> str:
    """A digest of the code and tables that a grid is made with."""
    unused = ["choice", "seismology"]
    if not own:
        unused += ["native", "native_columns", "own", "tabulated"]
    code = [path for path in sorted(Path(__file__).parent.glob("*.py")) if path.stem not in unused]
    return digest(version("lachesis-grids"), bolometric.TABLE, bolometric.STROMGREN_TABLE, *code)


def _build(models: Models, own: OwnSet | None) -> dict[str, Array]:
    title = "a grid of your isochrones" if own else f"the {FAMILIES[models.family]} grid"
    with progress_bar(f"Building {title} (once)", 1, "steps", delay=(0.5 if own else 0.0)) as bar:
        pieces = []
        for slab in slabs(source_of(own) if own else load_family(models.family), models.resolution):
            pieces.append(slab.patches)
            bar.total = len(slab.mh_edges)  # one step for each slab, and one for sorting
            bar.update()
        grid = Grid(slab.mh_edges, slab.logage_edges, _joined(pieces))
        del pieces
        if not len(grid):
            raise InputError("The isochrones hold no star hotter than 2,500 K.")
        grid = grid.where(kd_order(np.array([grid[name] / s for name, s in _NEARNESS.items()])))
        bar.update()
    patches = {name: np.ascontiguousarray(array) for name, array in grid.patches.items()}
    return {"mh_edges": grid.mh_edges, "logage_edges": grid.logage_edges, **patches}


def _joined(pieces: list[dict[str, Array]]) -> dict[str, Array]:
    return {name: np.concatenate([p[name] for p in pieces], axis=-1) for name in pieces[0]}
