"""A grid arranged for the kernel, at four levels of detail, and weighted by a prior."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from enum import IntEnum
from functools import cache, cached_property
from pathlib import Path

import numpy as np

from starfathom.core.integrate import layout as at
from starfathom.core.integrate.compiled import boxes, cells, shapes, tree
from starfathom.core.integrate.compiled.companion_light import CompanionLight
from starfathom.core.integrate.layout import Index
from starfathom.core.integrate.weights import law_moments, shared_weights
from starfathom.core.models.grid import Grid
from starfathom.core.prior.galaxy import Component, Prior
from starfathom.core.support.arrays import Array
from starfathom.core.support.cache import Recent, digest, stored
from starfathom.core.support.jit.lanes import WIDTH
from starfathom.core.survey.selection import Factor
from starfathom.core.values.observables import INTERIOR, is_band

# A branch is skipped if it could add no more to ⟨1⟩, ⟨s²⟩ or ⟨1/s²⟩ than this share of the
# average packet so far. The more packets a posterior is spread over, the more are near the limit.
_TOLERANCES = (1.0, 0.6, 0.6, 0.2)  # by level
_UNUSED = np.zeros(0, np.float32)
_MOST_HELD = 600e6  # bytes, of all arrangements together; the one in use is kept at any size
_MOST_IN_CELLS = 400e6  # of one arrangement's indexes: all levels, for two priors
_arrangements: Recent["Arrangement"] = Recent(4)
# A cluster's fit makes hundreds of small grids, which must not push the large ones out.
_passing: Recent["Arrangement"] = Recent(8)
# What the stored arrays are made by, besides the grid's own code.
_SOURCES = (
    *(f"integrate/compiled/{x}" for x in ("index", "tree", "boxes", "cells", "shapes")),
    *("integrate/compiled/companion_light", "integrate/layout", "integrate/weights"),
    *("models/seismology", "values/observables"),
    *("prior/binaries", "prior/imf", "survey/cuts", "survey/error_laws", "survey/selection"),
)


class Level(IntEnum):
    COARSE = at.COARSE
    SLICED = at.SLICED
    FINE = at.FINE
    PATCHES = at.PATCHES


@dataclass(frozen=True)
class _Slot:
    """One component's cells at one level."""

    terms: Array
    scatter: Array
    log_weight: Array
    node_log_weight: Array


def arrangement(
    grid: Grid, rows: tuple[str, ...], ratio_edges: tuple[float, ...] = ()
) -> "Arrangement":
    """`ratio_edges` bound the classes of companion, if there are any."""
    key = (grid.key or grid, rows, ratio_edges, grid.seismology)
    known = _arrangements if grid.key else _passing
    found = known.get(key, lambda: Arrangement(grid, rows, ratio_edges))
    _arrangements.trim(_MOST_HELD, _bytes_in)
    return found


def _stellar_laws(prior: Prior, intrinsic: tuple[Factor, ...]) -> list[object]:
    """All that an index's weights depend on."""
    return [(c.mh, c.age, prior.imf, intrinsic) for c in prior.active]


def _bytes_in(value: object) -> int:
    return sum({x.ctypes.data: x.nbytes for x in _arrays_in(value)}.values())


def _arrays_in(value: object) -> Iterator[Array]:
    """All that an arrangement holds, but for its grid."""
    if isinstance(value, np.ndarray):
        yield value
    elif isinstance(value, Recent | dict):
        yield from _arrays_in(list(value.values()))
    elif isinstance(value, Arrangement | CompanionLight | _Slot):
        yield from _arrays_in(vars(value))
    elif isinstance(value, list | tuple):
        for part in value:
            yield from _arrays_in(part)


@cache
def _recipe() -> str:
    return digest(*(Path(__file__).parents[2] / f"{name}.py" for name in _SOURCES))


class Arrangement:
    """What the kernel needs of a grid for one list of rows.

    Shapes are worked out once. An edit to the prior re-weights only the components whose
    stellar laws changed, and an edit to a density law or a fraction re-weights nothing.

    What no prior changes is kept on disk, and so are the weights of the first prior that a process
    asks for. That is all that a start needs, and a slider's passing values write nothing.
    """

    def __init__(self, grid: Grid, rows: tuple[str, ...], ratio_edges: tuple[float, ...]) -> None:
        self.grid, self.rows, self._ratio_edges = grid, rows, ratio_edges
        self._first_laws: list[object] = []
        self._boxes: Recent[list[Array]] = Recent(2)
        self._lights: Recent[list[Array]] = Recent(len(Level))
        self._slots: Recent[list[_Slot]] = Recent(10)
        self._rankings: Recent[shapes.Ranking] = Recent(3)
        self._shapes: Recent[Array] = Recent(24)
        self._node_weights: Recent[Array] = Recent(24)
        self._log_weights: Recent[Array] = Recent(2)
        self._indexes: Recent[Index] = Recent(8)
        self._terms, self._magnitudes = self._kept("terms", self._in_packets)

    def index(self, level: Level, prior: Prior, intrinsic: tuple[Factor, ...]) -> Index:
        keys = _stellar_laws(prior, intrinsic)
        self._first_laws = self._first_laws or keys
        make = self._patch_index if level == Level.PATCHES else self._cell_index
        found = self._indexes.get((level, *keys), lambda: make(level, prior, intrinsic))
        if self.grid.key:  # it is large, and only a level that is new would need it again
            vars(self).pop("_light", None)
        self._indexes.trim(_MOST_IN_CELLS, lambda x: x.merged * _bytes_in((x.terms, x.scatter)))
        return found

    @property
    def magnitude_range(self) -> tuple[float, float]:
        """Of absolute magnitudes, in any band in use."""
        return float(self._magnitudes[0]), float(self._magnitudes[1])

    def _kept(self, what: str, make: Callable[[], list[Array]], *made_from: object) -> list[Array]:
        """Arrays from the cache on disk, where every process shares them."""
        if self.grid.key is None:
            return make()
        seismology = self.grid.seismology if set(self.rows) & set(INTERIOR) else None
        key = digest(_recipe(), self.rows, seismology, *made_from)

        def named() -> dict[str, Array]:
            return {str(place): array for place, array in enumerate(make())}

        return list(stored(f"{self.grid.key}-{what}-{key}", named, spare=True).values())

    def _weighted(
        self,
        level: Level,
        prior: Prior,
        intrinsic: tuple[Factor, ...],
        make: Callable[[], list[Array]],
    ) -> list[Array]:
        if self._first_laws != _stellar_laws(prior, intrinsic):
            return make()
        laws = [self._laws(component).tobytes() for component in prior.active]
        made_from = prior.imf, intrinsic, intrinsic and self.grid.seismology, *laws
        return self._kept(f"weights-{int(level)}", make, *made_from)

    def _in_packets(self) -> list[Array]:
        """The patches' terms, and the range of their magnitudes."""
        names = (*self.rows, *at.RESULT_ROWS)
        terms = tree.aligned((-(-len(self.grid) // WIDTH), len(names), at.N_TERMS, WIDTH))
        for row, name in enumerate(names):
            terms[:, row] = tree.in_packets(self.grid.terms(name)).transpose(1, 0, 2)
        bands = [row for row, name in enumerate(self.rows) if is_band(name) or row == at.MAGNITUDE]
        magnitudes = terms[:, bands, 0]
        return [terms, np.array([magnitudes.min(), magnitudes.max()])]

    @cached_property
    def per_logteff(self) -> Array:
        """How fast each row changes with log Teff, in cool stars: where colours change fastest."""
        sample = self._terms[::16, : len(self.rows), 0, 0].astype(float)
        cool = sample[sample[:, at.LOGTEFF] < max(3.8, np.quantile(sample[:, at.LOGTEFF], 0.1))]
        relative = np.array([is_band(name) for name in self.rows]) * cool[:, [at.MAGNITUDE]]
        return np.polyfit(cool[:, at.LOGTEFF], cool - relative, 1)[0]

    def _patch_index(self, level: Level, prior: Prior, intrinsic: tuple[Factor, ...]) -> Index:
        laws = np.array([self._laws(component) for component in prior.active])

        def weights() -> list[Array]:
            shared = shared_weights(self.grid, prior.imf, intrinsic)

            def of_nodes(component: Component, law: Array) -> Array:
                def make() -> Array:
                    return tree.log_of(tree.folded(shared * law[:, 0][self._isochrone], np.add, 0))

                key = component.mh, component.age, prior.imf, intrinsic
                return self._node_weights.get(key, make)

            own = self._log_weights.get(
                (prior.imf, intrinsic), lambda: tree.log_of(tree.in_packets(shared, 0))
            )
            return [own, np.array(list(map(of_nodes, prior.active, laws)))]

        log_weight, node_log_weight = self._weighted(level, prior, intrinsic, weights)
        table = laws.astype(np.float32)
        table[..., at.LAW_LOG_WEIGHT] = tree.log_of(laws[..., 0])
        table[..., [at.MH_PRECISION, at.AGE_PRECISION]] **= -2
        return Index(
            False,
            self._terms[None],
            _UNUSED,
            self._law_offsets,
            table,
            log_weight[None],
            self._boxes_of("patches", self._patch_boxes)[0],
            node_log_weight,
            *tree.shape(len(self._terms)),
            _TOLERANCES[at.PATCHES],
            *self._companions(at.PATCHES),
            shapes.PATCH_SHAPES,
        )

    def _cell_index(self, level: Level, prior: Prior, intrinsic: tuple[Factor, ...]) -> Index:
        def make() -> list[Array]:
            slots = [self._even_slots[level]]
            for component in prior.active:
                slots.append(self._component_slots(component, prior, intrinsic)[level])
            return [
                tree.stacked([slot.terms for slot in slots]),
                tree.stacked([slot.scatter for slot in slots]).ravel(),
                np.array([slot.log_weight for slot in slots]),
                np.array([slot.node_log_weight for slot in slots[1:]]),
                tree.stacked([self._cell_shapes(level, c, prior, intrinsic) for c in prior.active]),
            ]

        terms, scatter, of_cells, of_nodes, knots = self._weighted(level, prior, intrinsic, make)
        return Index(
            True,
            terms,
            scatter,
            _UNUSED,
            _UNUSED.reshape(0, 0, 0),
            of_cells,
            self._boxes_of("cells", self._cell_boxes)[level],
            of_nodes,
            *tree.shape(terms.shape[1]),
            _TOLERANCES[level],
            *self._companions(level),
            knots,
        )

    def _boxes_of(self, blobs: str, make: Callable[[], list[Array]]) -> list[Array]:
        return self._boxes.get(blobs, lambda: self._kept(f"boxes-{blobs}", make, self._ratio_edges))

    def _cell_shapes(
        self, level: Level, component: Component, prior: Prior, intrinsic: tuple[Factor, ...]
    ) -> Array:
        def make() -> Array:
            slot = self._component_slots(component, prior, intrinsic)[level]
            weight = self._laws(component)[:, 0].take(self._isochrone)
            weight *= shared_weights(self.grid, prior.imf, intrinsic)
            ranks = self._rankings.get(
                level, lambda: shapes.ranking(self.grid, int(level), self._lattice)
            )
            return shapes.cell_shapes(ranks, weight, slot.terms, slot.scatter, slot.log_weight)

        return self._shapes.get((level, component.mh, component.age, prior.imf, intrinsic), make)

    def _companions(self, level: int) -> tuple[Array, Array]:
        if not self._ratio_edges:
            return _UNUSED.reshape(0, 0, 0, 0), _UNUSED.reshape(0, 0)

        def make() -> list[Array]:
            return list(self._light.at_level(level, lambda: self._lattice))

        name = f"companions-{int(level)}"
        light, glare = self._lights.get(level, lambda: self._kept(name, make, self._ratio_edges))
        return light, glare

    @cached_property
    def _light(self) -> CompanionLight:
        return CompanionLight(self.grid, self.rows[at.MAGNITUDE :], self._ratio_edges)

    @cached_property
    def _isochrone(self) -> Array:
        ages, patches = len(self.grid.logage_edges) - 1, self.grid.patches
        return patches["mh_node"].astype(np.int32) * ages + patches["age_node"]

    def _component_slots(
        self, component: Component, prior: Prior, intrinsic: tuple[Factor, ...]
    ) -> list[_Slot]:
        return self._slots.get(
            (component.mh, component.age, prior.imf, intrinsic),
            lambda: self._merge(
                shared_weights(self.grid, prior.imf, intrinsic), self._laws(component)
            ),
        )

    @cached_property
    def _even_slots(self) -> list[_Slot]:
        """Cells in which all patches count alike, which show where models exist at all."""
        laws = np.tile([1, 0, 12**-0.5, 0, 12**-0.5], (self._isochrone.max() + 1, 1))
        slots = self._merge(np.ones(len(self.grid)), laws)
        for slot in slots:  # spare lanes must not look like models
            spare = slot.log_weight[-1] == at.NOTHING
            slot.terms[-1][..., spare] = slot.terms[-1][..., :1]
        return slots

    def _merge(self, weight: Array, laws: Array) -> list[_Slot]:
        lattice = self._lattice
        fine = cells.sums_over_cells(
            self._terms, weight, self._isochrone, laws, lattice.fine_of_patch
        )
        slots = []
        for sums in (*(cells.coarsened(fine, cell) for cell in lattice.merged_of_fine), fine):
            terms, scatter, total = cells.as_blobs(sums)
            logs = (
                tree.log_of(tree.in_packets(total, 0)),
                tree.log_of(tree.folded(total, np.add, 0)),
            )
            slots.append(_Slot(terms, scatter, *logs))
        return slots

    def _laws(self, component: Component) -> Array:
        """For each isochrone: probability, then offset and spread in [M/H], and the same in age."""
        mh, age = law_moments(self.grid, component)
        columns = np.broadcast_arrays(
            np.outer(mh.probability, age.probability),
            mh.offset[:, None],
            mh.spread[:, None],
            age.offset,
            age.spread,
        )
        return np.stack(columns, axis=-1).reshape(-1, at.N_LAW)

    @cached_property
    def _lattice(self) -> cells.Lattice:
        return cells.lattice(self.grid)

    @cached_property
    def _law_offsets(self) -> Array:
        return tree.in_packets(self._isochrone * at.N_LAW).astype(np.float32).ravel()

    def _ranges(self, sigmas: float) -> Iterator[boxes.Range]:
        light = self._light if self._ratio_edges else None
        return boxes.ranges(self._terms, len(self.grid), self.rows, light, sigmas)

    def _patch_boxes(self) -> list[Array]:
        return [boxes.of_patches(self._ranges(2))]

    def _cell_boxes(self) -> list[Array]:
        return boxes.of_cells(self._ranges(3**0.5), self._lattice)
