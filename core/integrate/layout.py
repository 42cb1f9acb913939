"""The arrays that the compiled kernels are given, and what stands where in them.

A *blob* is a Gaussian cloud of model stars: one patch of the grid, or a cell of merged patches.
Each quantity is linear in the blob's three coordinates u. A *packet* is eight blobs, one to a lane.
"""

from typing import NamedTuple

from starfathom.core.support.arrays import Array

# The first rows of a blob. MAGNITUDE is the first band in use; other bands and colours follow.
MH, LOGTEFF, LOGG, LOGAGE, MASS, MAGNITUDE = range(6)
STELLAR = ("mh", "logteff", "logg", "logage", "mass")
# The last rows of a blob come after the star's own, and only results need them.
LOGLUM, CLUMP = -2, -1
RESULT_ROWS = ("loglum", "clump")
LOG_SIZES = ("logradius", "loglum", "logmass")  # the mass is the present one
N_TERMS = 4  # of a row: its mean, and its change with each of u

# What a cell's three coordinates leave unexplained.
VAR_MAGNITUDE, COV_LOGAGE, COV_MASS, VAR_LOGAGE, VAR_MASS = range(5)
VAR_LOGLUM, COV_LOGLUM, COV_CLUMP, N_SCATTER = range(5, 9)
# A blob's cdf in age or in mass is a line between knots at these levels: see `compiled/shapes.py`.
KNOT_LEVELS = (0.0, 0.16, 0.5, 0.84, 1.0)
N_KNOTS = len(KNOT_LEVELS)
# A component's laws over one isochrone's cell: the Gaussian prior on a patch's u[0] and u[1].
LAW_LOG_WEIGHT, MH_OFFSET, MH_PRECISION, AGE_OFFSET, AGE_PRECISION, N_LAW = range(6)
# A blob after the data have acted on it: these three, then mean and variance of each of STELLAR.
LOG_WEIGHT, MODULUS, VAR_MODULUS, FIRST_STELLAR = range(4)
# Then the same of each of LOG_SIZES, and its share in the clump; with dust or binaries, the rest.
FIRST_LOG_SIZE = FIRST_STELLAR + 2 * len(STELLAR)
CLUMP_SHARE, AV, VAR_AV, BINARY, N_FOUND = range(FIRST_LOG_SIZE + 2 * len(LOG_SIZES), 24)
# Pairs among the three of u and A_V. The variances of their sums give their covariances.
PAIRS = tuple((i, j) for i in range(4) for j in range(i, 4))
# What is known of each row of one star. SHARE is a band's part in the mean magnitude.
VALUE, PRECISION, SHARE, LEAST_RATIO, MOST_RATIO, N_DATA = range(6)
# Positions along the short axes of the tables below.
CENTRE, SIGMA, LOG_PEAK = range(3)
LOW, HIGH = range(2)
LEAST_LIKELY_AV, MOST_LIKELY_AV, LEAST_AV, MOST_AV = range(4)
COOLEST, PIVOT, HOTTEST = range(3)
FIRST_MODULUS, MODULUS_STEP = range(2)
STEPS_PER_MAG = 1  # a sightline's axis has this in place of the step
SCALE_PRECISION, SCALE_LOG_WEIGHT, SCALE_COST = range(3)
FROM_COMPONENT, FROM_PACKET, FROM_LEVEL = range(3)
OWN_SHARE, LOG_SHARE, SHARE_SO_FAR, LOG_SHARE_SO_FAR, LOG_LARGEST_SHARE = range(5)
CLOUD_MEAN, CLOUD_VARIANCE, CLOUD_LOG_WEIGHT, CLOUD_PULL = range(4)

# What a component needs besides its sightline; each is 0 where it does not apply. A cluster is a
# shell, Gaussian in modulus, and may have its own A_V: laid out as a star's is in `Dusts.prior`.
SHELL_MODULUS, SHELL_VARIANCE, IS_SHARP, GRADED_VARIANCE, FIRST_AV = range(5)
N_TRAITS = FIRST_AV + 3

NO_DUST, MAPPED, OWN = range(3)
COARSE, SLICED, FINE, PATCHES = range(4)  # levels of detail

NOTHING = -1e9  # the log weight of what holds no stars
WORST_CHI2 = 200.0  # a model that fits worse than this has no weight
PHI_START, PHI_STEP, PHI_SIZE = -25.0, 0.01, 7000  # the axis of φ's tables, in magnitudes
PHI_BLURS = 11  # each table is blurred by one step, then by twice the variance, and so on


class Index(NamedTuple):
    """Blobs, in a tree whose every node has eight children. Slot 0 is for the χ² search."""

    merged: bool  # cells have a slot for each component; patches share slot 0
    terms: Array  # [slot, packet, row, N_TERMS, lane]: mean, and change with each of u
    scatter: Array  # cells: [slot, packet, N_SCATTER, lane]
    isochrone: Array  # patches: [packet, lane], the offset of each in `laws`
    laws: Array  # patches: [component, isochrone, N_LAW]
    log_weight: Array  # [slot, packet, lane]
    boxes: Array  # [node, row, 2, lane]: each child's range; later bands as colours
    node_log_weight: Array  # [component, node, lane]
    first_child: Array  # [node]: a node's number, or a packet's for the first `n_leaves` nodes
    n_children: Array  # [node]
    n_leaves: int
    tolerance: float  # of the search
    # [packet, class, row − MAGNITUDE, lane]: a companion's light. A last row has its variance.
    companions: Array
    glare: Array  # [packet, class]: the largest change to any row
    shapes: Array  # [component, packet, log age or mass, N_KNOTS, lane]; patches all share one


class Dusts(NamedTuple):
    """Each star's prior on A_V, and what A_V does to its rows. Without dust, `kind` is all 0."""

    kind: Array  # [star]: NO_DUST, MAPPED or OWN
    prior: Array  # [star, 3]: a star's own A_V; the σ of that or of ln A_V; ln of the pdf's peak
    log_medians: Array  # [star, modulus]: the map's ln A_V
    widths: Array  # [star, modulus]: the σ of ln A_V, with a 3-D map; else empty
    axis: Array  # [2]: the first modulus of those tables, and its step
    limits: Array  # [star, 4]: the range of A_V that χ²_min may use, and the range of all A_V
    ratios: Array  # [star, row, 4]: A/A_V as a cubic in log Teff − pivot
    temperatures: Array  # [3]: the coolest log Teff of that cubic, the pivot, and the hottest
    reddening: Array  # [star, row, 2]: the range of A/A_V; for bands, beyond their mean's
    dimming: Array  # [star, 2]: the range of A/A_V of that mean
    widest: float  # the range of A_V over which φ can be taken as constant
    clouds: Array  # [cloud, 4]: the map's prior as Gaussians, in units of its median; may be empty
    cloud_ends: Array  # [2]: the range that they hold for, in the same units


class Batch(NamedTuple):
    """Stars, and the Galaxy along the line of sight to each."""

    value: Array  # [star, row]
    precision: Array  # [star, row]: 1/σ given the earlier rows, and 0 where the star lacks the row
    regression: Array  # [star, 3, 3]: an error's change with earlier ones; empty if none
    scales: Array  # [3, scale]: the errors' mixture of Gaussians, as in `likelihood.Scales`
    level: Array  # [star, scale]: which index to use; −1 leaves the scale out
    is_band: Array  # [row]
    parallax: Array  # [star, 2]: value and error; an error of 0 means that it is not fitted
    modulus_range: Array  # [star, 2]: centre and σ of the range to cover, for a star with no band
    mh_step: float  # of the grid
    mh_widening: Array  # [star]: the least factor on each blob's variance in [M/H]
    sightline: Array  # [star, component, step]: ln of stars per magnitude of modulus
    sightline_axis: Array  # [star, 2]: first modulus, and steps in a magnitude
    traits: Array  # [component, N_TRAITS]
    mh_means: Array  # as the sightline, for laws whose mean varies with radius; empty if none does
    phi_rows: Array  # [factor]: the band or colour that each φ depends on; −1 for distance alone
    phi_tables: Array  # [factor, PHI_BLURS, PHI_SIZE]: ln φ
    companion_shares: Array  # [5, 1 + class]: of stars that are single, and in each class
    is_quick: bool  # and they are taken, as they are not for a whole posterior
    pools: bool  # like classes may be weighed as one
    dust: Dusts


class Workspace(NamedTuple):
    """One thread's scratch memory."""

    found: Array  # [entry, N_FOUND, lane]
    origin: Array  # [entry, 3]: the component, packet and level that each came from
    # [entry, pair, 3, lane]: mean, variance and covariance with the modulus; empty unless asked for
    joint: Array
    knots: Array  # [log age or mass, pair of entries, knots and the slopes between them, lane]
    chosen: Array  # the entries whose knots are laid
    factors: Array  # on their weights
    heap_key: Array
    heap_item: Array
    ceilings: Array  # [component, 2, step]: running maxima of the sightline, from each end
    other_rows: Array  # the rows that the star has, bands apart
    band_rows: Array
    data: Array  # [N_DATA, row]: the star at one scale of its errors
    split_offsets: Array  # [split], in σ
    split_log_weights: Array
    light: Array  # [row, lane]: what a companion adds to each row of the packet in hand
    ratios: Array  # [row, lane]: A/A_V of each row of that packet
    bounded: Array  # [place]: the nodes whose children's bounds are remembered; −1 for none
    remembered: Array  # [place, 4, lane]
    child_bounds: Array  # [lane]: for each child of the node in hand, on its log weight or its χ²
    child_ceilings: Array  # [lane]
    child_leverages: Array  # [lane]
    phases: Array  # [lane]: a different fraction for each
    bin_sums: Array  # [lane]
    shares: Array  # [component, lane]
    pairs: Array  # [bin, lane, 2]
    histogram: Array  # [bin]
    pdf: Array  # [bin]: the histogram, smoothed
    humps: Array  # for finding modes


# Columns of the kernel's result. Means and standard deviations alternate, in this order.
MOMENTS = ("distance", "parallax", "modulus", "mh", "logage", "mass", "logg", "teff")
MOST_MODES = 3
LOG_TOTAL, CHI2_MIN, FIRST_MOMENT = range(3)
FIRST_PERCENTILE = FIRST_MOMENT + 2 * len(MOMENTS)
N_MODES = FIRST_PERCENTILE + 3
FIRST_MODE = N_MODES + 1  # weight, distance mean and distance sd of each
AV_MEAN, AV_SD, P_BINARY = range(FIRST_MODE + 3 * MOST_MODES, FIRST_MODE + 3 * MOST_MODES + 3)
FIRST_SIZE = P_BINARY + 1  # mean and sd of radius, luminosity and present mass
FIRST_AGE_PERCENTILE = FIRST_SIZE + 2 * len(LOG_SIZES)  # of log age
FIRST_MASS_PERCENTILE = FIRST_AGE_PERCENTILE + 3
FIRST_STAGE = FIRST_MASS_PERCENTILE + 3
FIRST_SHARE = FIRST_STAGE + 4  # one for each active component
MEANS = (  # each is followed by its sd
    *range(FIRST_MOMENT, FIRST_PERCENTILE, 2),
    AV_MEAN,
    *range(FIRST_SIZE, FIRST_AGE_PERCENTILE, 2),
)
PERCENTILES = (0.16, 0.5, 0.84)
