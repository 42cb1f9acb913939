"""The arrays that the compiled kernels are given, and what stands where in them.

A *blob* is a Gaussian cloud of model stars: one patch of the grid, or a cell of merged patches.
Each quantity is linear in the blob's three coordinates u. A *packet* is eight blobs, one to a lane.
"""

from typing import NamedTuple

from starfathom.core.arrays import Array

# The first rows of a blob. MAGNITUDE is the first band in use; other bands and colours follow.
MH, LOGTEFF, LOGG, LOGAGE, MASS, MAGNITUDE = range(6)
STELLAR = ("mh", "logteff", "logg", "logage", "mass")

# What a cell's three coordinates leave unexplained.
VAR_MAGNITUDE, COV_LOGAGE, COV_MASS, VAR_LOGAGE, VAR_MASS, N_SCATTER = range(6)
# A component's laws over one isochrone's cell: the Gaussian prior on a patch's u[0] and u[1].
LAW_LOG_WEIGHT, MH_OFFSET, MH_PRECISION, AGE_OFFSET, AGE_PRECISION, N_LAW = range(6)
# A blob after the data have acted on it: these three, then mean and variance of each of STELLAR.
LOG_WEIGHT, MODULUS, VAR_MODULUS, FIRST_STELLAR = range(4)
N_FOUND = FIRST_STELLAR + 2 * len(STELLAR)

NOTHING = -1e9  # the log weight of what holds no stars
WORST_CHI2 = 200.0  # a model that fits worse than this has no weight
PHI_START, PHI_STEP, PHI_SIZE = -25.0, 0.01, 7000  # the axis of φ's tables, in magnitudes


class Index(NamedTuple):
    """Blobs, in a tree whose every node has eight children. Slot 0 is for the χ² search."""

    merged: bool  # cells have a slot for each component; patches share slot 0
    terms: Array  # [slot, packet, row, 4, lane]: mean, and change with each of u
    scatter: Array  # cells: [slot, packet, N_SCATTER, lane]
    isochrone: Array  # patches: [packet, lane], the offset of each in `laws`
    laws: Array  # patches: [component, isochrone, N_LAW]
    log_weight: Array  # [slot, packet, lane]
    boxes: Array  # [node, row, 2, lane]: each child's range; later bands as colours
    node_log_weight: Array  # [component, node, lane]
    first_child: Array  # [node]: a node's number, or a packet's for the first `n_leaves` nodes
    n_children: Array  # [node]
    n_leaves: int


class Batch(NamedTuple):
    """Stars, and the Galaxy along the line of sight to each."""

    value: Array  # [star, row]
    precision: Array  # [star, row]: 1/σ, and 0 where the star lacks the row
    is_band: Array  # [row]
    parallax: Array  # [star, 2]: value and error; an error of 0 means that it is not fitted
    modulus_range: Array  # [star, 2]: centre and σ of the range to cover, for a star with no band
    mh_widening: Array  # [star]: multiplies the variance of u[0]
    sightline: Array  # [star, component, step]: ln of stars per magnitude of modulus
    sightline_axis: Array  # [star, 2]: first modulus, and step
    phi_rows: Array  # [factor]: the band that each moving φ depends on; −1 for distance alone
    phi_tables: Array  # [factor, PHI_SIZE]: ln φ


class Workspace(NamedTuple):
    """One thread's scratch memory."""

    found: Array  # [entry, N_FOUND, lane]
    origin: Array  # [entry, 2]: the component and packet that each came from
    heap_key: Array
    heap_item: Array
    ceilings: Array  # [component, 2, step]: running maxima of the sightline, from each end
    rows: Array  # [2, row]: the star's other observables, and its bands
    share: Array  # [row]: each band's share of the weight in the mean magnitude
    splits: Array  # [2, split]: offsets in σ, and their log weights
    lanes: Array  # [2, lane]
    histogram: Array  # [2, bin]
    humps: Array  # for finding modes


# Columns of the kernel's result. Means and standard deviations alternate, in this order.
MOMENTS = ("distance", "parallax", "modulus", "mh", "logage", "mass", "logg", "teff")
MOST_MODES = 3
LOG_TOTAL, CHI2_MIN, FIRST_MOMENT = range(3)
FIRST_PERCENTILE = FIRST_MOMENT + 2 * len(MOMENTS)
N_MODES = FIRST_PERCENTILE + 3
FIRST_MODE = N_MODES + 1  # weight, distance mean and distance sd of each
FIRST_SHARE = FIRST_MODE + 3 * MOST_MODES  # one for each active component
PERCENTILES = (0.16, 0.5, 0.84)
