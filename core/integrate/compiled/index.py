"""A grid arranged for the kernel, at four levels of detail, and weighted by a prior."""

from dataclasses import dataclass
from enum import IntEnum
from functools import cached_property

import numpy as np

from starfathom.core.integrate import layout as at
from starfathom.core.integrate.compiled import cells, shapes, tree
from starfathom.core.integrate.compiled.companion_light import CompanionLight
from starfathom.core.integrate.layout import Index
from starfathom.core.integrate.weights import law_moments, shared_weights
from starfathom.core.models.grid import Grid
from starfathom.core.prior.galaxy import Component, Prior
from starfathom.core.support.arrays import Array
from starfathom.core.support.cache import Recent
from starfathom.core.support.jit.lanes import WIDTH
from starfathom.core.survey.selection import Factor
from starfathom.core.values.observables import is_band

# A branch is skipped if it could add no more to ⟨1⟩, ⟨s²⟩ or ⟨1/s²⟩ than this share of the
# average packet so far. The more packets a posterior is spread over, the more are near the limit.
_TOLERANCES = (1.0, 0.6, 0.6, 0.2)  # by level
_UNUSED = np.zeros(0, np.float32)
_arrangements: Recent["Arrangement"] = Recent(4)
# A cluster's fit makes hundreds of small grids, which must not push the large ones out.
_passing: Recent["Arrangement"] = Recent(8)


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
    return (_arrangements if grid.key else _passing).get(
        key, lambda: Arrangement(grid, rows, ratio_edges)
    )


class Arrangement:
    """What the kernel needs of a grid for one list of rows.

    Shapes are worked out once. An edit to the prior re-weights only the components whose
    stellar laws changed, and an edit to a density law or a fraction re-weights nothing.
    """

    def __init__(self, grid: Grid, rows: tuple[str, ...], ratio_edges: tuple[float, ...]) -> None:
        self.grid, self.rows = grid, rows
        photometry = rows[at.MAGNITUDE :]
        self._light = CompanionLight(grid, photometry, ratio_edges) if ratio_edges else None
        names = (*rows, *at.RESULT_ROWS)
        self._terms = tree.aligned((-(-len(grid) // WIDTH), len(names), at.N_TERMS, WIDTH))
        for row, name in enumerate(names):
            self._terms[:, row] = tree.in_packets(grid.terms(name)).transpose(1, 0, 2)
        ages = len(grid.logage_edges) - 1
        self._isochrone = grid.patches["mh_node"].astype(np.int32) * ages + grid.patches["age_node"]
        self._boxes: Recent[list[Array]] = Recent(2)
        self._slots: Recent[list[_Slot]] = Recent(10)
        self._rankings: Recent[shapes.Ranking] = Recent(3)
        self._shapes: Recent[Array] = Recent(24)
        self._node_weights: Recent[Array] = Recent(24)
        self._log_weights: Recent[Array] = Recent(2)
        self._indexes: Recent[Index] = Recent(8)

    def index(self, level: Level, prior: Prior, intrinsic: tuple[Factor, ...]) -> Index:
        keys = [(c.mh, c.age, prior.imf, intrinsic) for c in prior.active]
        make = self._patch_index if level == Level.PATCHES else self._cell_index
        return self._indexes.get((level, *keys), lambda: make(level, prior, intrinsic))

    @cached_property
    def magnitude_range(self) -> tuple[float, float]:
        """Of absolute magnitudes, in any band in use."""
        bands = [row for row, name in enumerate(self.rows) if is_band(name) or row == at.MAGNITUDE]
        magnitudes = self._terms[:, bands, 0]
        return float(magnitudes.min()), float(magnitudes.max())

    @cached_property
    def per_logteff(self) -> Array:
        """How fast each row changes with log Teff, in cool stars: where colours change fastest."""
        sample = self._terms[::16, : len(self.rows), 0, 0].astype(float)
        cool = sample[sample[:, at.LOGTEFF] < max(3.8, np.quantile(sample[:, at.LOGTEFF], 0.1))]
        relative = np.array([is_band(name) for name in self.rows]) * cool[:, [at.MAGNITUDE]]
        return np.polyfit(cool[:, at.LOGTEFF], cool - relative, 1)[0]

    def _patch_index(self, _: Level, prior: Prior, intrinsic: tuple[Factor, ...]) -> Index:
        shared = shared_weights(self.grid, prior.imf, intrinsic)
        laws = np.array([self._laws(component) for component in prior.active])

        def node_weights(component: Component, law: Array) -> Array:
            def make() -> Array:
                return tree.log_of(tree.folded(shared * law[:, 0][self._isochrone], np.add, 0))

            return self._node_weights.get((component.mh, component.age, prior.imf, intrinsic), make)

        table = laws.astype(np.float32)
        table[..., at.LAW_LOG_WEIGHT] = tree.log_of(laws[..., 0])
        table[..., [at.MH_PRECISION, at.AGE_PRECISION]] **= -2
        log_weight = self._log_weights.get(
            (prior.imf, intrinsic), lambda: tree.log_of(tree.in_packets(shared, 0))
        )
        return Index(
            False,
            self._terms[None],
            _UNUSED,
            self._law_offsets,
            table,
            log_weight[None],
            self._boxes.get("patches", self._patch_boxes)[0],
            np.array([node_weights(*pair) for pair in zip(prior.active, laws, strict=True)]),
            *tree.shape(len(self._terms)),
            _TOLERANCES[at.PATCHES],
            *self._companions(at.PATCHES),
            shapes.PATCH_SHAPES,
        )

    def _cell_index(self, level: Level, prior: Prior, intrinsic: tuple[Factor, ...]) -> Index:
        slots = [self._even_slots[level]]
        for component in prior.active:
            slots.append(self._component_slots(component, prior, intrinsic)[level])
        return Index(
            True,
            tree.stacked([slot.terms for slot in slots]),
            tree.stacked([slot.scatter for slot in slots]).ravel(),
            _UNUSED,
            _UNUSED.reshape(0, 0, 0),
            np.array([slot.log_weight for slot in slots]),
            self._boxes.get("cells", self._cell_boxes)[level],
            np.array([slot.node_log_weight for slot in slots[1:]]),
            *tree.shape(len(slots[0].terms)),
            _TOLERANCES[level],
            *self._companions(level),
            tree.stacked([self._cell_shapes(level, c, prior, intrinsic) for c in prior.active]),
        )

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
        if self._light is None:
            return _UNUSED.reshape(0, 0, 0, 0), _UNUSED.reshape(0, 0)
        return self._light.at_level(level, lambda: self._lattice)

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

    def _ranges(self, row: int, sigmas: float) -> tuple[Array, Array]:
        terms = self._terms[:, row]
        if row > at.MAGNITUDE and is_band(self.rows[row]):
            terms = terms - self._terms[:, at.MAGNITUDE]
        reach = sigmas * np.sqrt((terms[:, 1] ** 2 + terms[:, 2] ** 2) / 12 + terms[:, 3] ** 2)
        count = len(self.grid)
        low, high = (terms[:, 0] - reach).ravel()[:count], (terms[:, 0] + reach).ravel()[:count]
        if self._light is None or row < at.MAGNITUDE:
            return low, high
        least, most = self._light.extremes(row - at.MAGNITUDE)
        return low + least, high + most

    def _patch_boxes(self) -> list[Array]:
        return [
            tree.stacked([tree.boxes(*self._ranges(row, 2)) for row in range(len(self.rows))], 1)
        ]

    def _cell_boxes(self) -> list[Array]:
        by_row = []
        for row in range(len(self.rows)):
            fine = _hull(*self._ranges(row, 3**0.5), self._lattice.fine_of_patch)
            merged = [_hull(*fine, cell) for cell in self._lattice.merged_of_fine]
            by_row.append([tree.boxes(*ranges) for ranges in (*merged, fine)])
        return [tree.stacked(list(level), 1) for level in zip(*by_row, strict=True)]


def _hull(low: Array, high: Array, group: Array) -> tuple[Array, Array]:
    lowest = np.full(group.max() + 1, np.inf, np.float32)
    highest = -lowest
    np.minimum.at(lowest, group, low)
    np.maximum.at(highest, group, high)
    return lowest, highest
