"""A user's own 3-D dust map, read from a local file by the `dustmaps` package."""

import io
from collections.abc import Callable
from contextlib import redirect_stderr, redirect_stdout
from pathlib import Path
from typing import Any

import numpy as np

from starfathom.core.support.arrays import Array
from starfathom.core.support.cache import Recent
from starfathom.core.support.damage import damaged, reading
from starfathom.core.support.errors import InputError
from starfathom.core.support.quiet import quietly
from starfathom.core.values.observables import distance_of

# From longitudes, latitudes and moduli to A_V [star, modulus]: NaN where the map is not reliable.
DustMap = Callable[[Array, Array, Array], Array]

# A_V for one unit of each map: Schlafly & Finkbeiner (2011), and Edenhofer et al. (2024).
BAYESTAR_AV, EDENHOFER_AV = 2.742, 2.8
_maps: Recent[DustMap] = Recent(1)  # a real one takes gigabytes


def stamp_of(file: str) -> tuple[str, int, int]:
    """What changes when the file does."""
    try:
        path = Path(file).resolve()
        return str(path), path.stat().st_size, path.stat().st_mtime_ns
    except OSError as error:
        raise InputError(f"Cannot read the dust map {file}: {error.strerror}.") from None


def dust_map(file: str) -> DustMap:
    """The map in a file, which is told from its first bytes. Nothing is downloaded."""
    stamp = stamp_of(file)
    return _maps.get(stamp, lambda: _opened(stamp[0]))


def _opened(file: str) -> DustMap:
    try:
        with Path(file).open("rb") as stream:
            start = stream.read(6)
    except OSError as error:
        raise InputError(f"Cannot read the dust map {file}: {error.strerror}.") from None
    reader = {b"\x89HDF\r\n": _bayestar, b"SIMPLE": _edenhofer}.get(start)
    if reader is None:
        raise InputError(
            f"{file} is no dust map that Starfathom reads: give Bayestar's HDF5 file, or "
            "Edenhofer's HEALPix FITS file."
        )
    # dustmaps reports its progress on standard output, where results may be going.
    unseen = io.StringIO()
    try:
        with quietly(), redirect_stdout(unseen), redirect_stderr(unseen), reading(file):
            opened = reader(file)
            opened(np.zeros(1), np.zeros(1), np.array([8.0]))
    except ImportError:
        raise InputError(
            "A 3-D dust map needs the package dustmaps: pip install 'starfathom[dust]'."
        ) from None
    return opened


def _galactic(l: Array, b: Array, distance: Array | None = None) -> Any:
    from astropy import units
    from astropy.coordinates import SkyCoord

    along = {} if distance is None else {"distance": distance * units.pc}
    return SkyCoord(l=l * units.deg, b=b * units.deg, frame="galactic", **along)


def _bayestar(file: str) -> DustMap:
    """Green et al. (2019): the best fit, between each pixel's reliable distances."""
    from dustmaps.bayestar import BayestarQuery

    query = BayestarQuery(map_fname=file, max_samples=0)
    nodes = np.asarray(query.distmods.value, float)
    if nodes.ndim != 1 or len(nodes) < 2 or not (np.diff(nodes) > 0).all():
        raise damaged(file, "its distance moduli do not rise")

    def extinction(l: Array, b: Array, moduli: Array) -> Array:
        reddening, flags = query(_galactic(l, b), mode="best", return_flags=True)
        place = np.interp(moduli, nodes, np.arange(len(nodes)))
        before = np.minimum(place.astype(int), len(nodes) - 2)
        rise = reddening[:, before + 1] - reddening[:, before]
        av = BAYESTAR_AV * (reddening[:, before] + rise * (place - before))
        near = np.maximum(flags["min_reliable_distmod"], nodes[0])[:, None]
        far = np.minimum(flags["max_reliable_distmod"], nodes[-1])[:, None]
        reliable = flags["converged"][:, None] & (moduli >= near) & (moduli <= far)
        return np.where(reliable, av, np.nan)

    return extinction


def _edenhofer(file: str) -> DustMap:
    """Edenhofer et al. (2024): the mean, from the first shell to the last."""
    from dustmaps.edenhofer2023 import Edenhofer2023Query

    query = Edenhofer2023Query(map_fname=file, integrated=True)
    radii = query.distances.value

    def extinction(l: Array, b: Array, moduli: Array) -> Array:
        distance = distance_of(moduli.astype(float))
        inside = (distance > radii[0]) & (distance < radii[-1])
        av = np.full((len(l), len(moduli)), np.nan)
        if inside.any():
            places = np.broadcast_arrays(l[:, None], b[:, None], distance[inside])
            with quietly():  # it interpolates logarithms, and a pixel may hold no dust
                av[:, inside] = EDENHOFER_AV * query(_galactic(*places))
        return av

    return extinction
