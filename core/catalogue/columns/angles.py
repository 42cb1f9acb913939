"""Angles, written as decimals or in sexagesimal."""

import re
from collections.abc import Sequence

import erfa
import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from starfathom.core.formats import numbers
from starfathom.core.formats.raw import Frame
from starfathom.core.support.arrays import Array
from starfathom.core.support.quiet import quietly

_FRAMES = r"icrs|fk5|fk4(noeterms)?|(super)?galactic|(bary|geo|helio)centric(mean|true)ecliptic"
_SEXAGESIMAL = (
    r"^(?P<sign>[+-]?) ?(?P<whole>[0-9]{1,3}) ?(?P<mark>[hd°: ]) *"
    r"(?P<minutes>[0-9]{1,2}(?:[.,][0-9]*)?) ?"
    r"(?:[m'′’: ] *(?P<seconds>[0-9]{1,2}(?:[.,][0-9]*)?)?)?"
    r"[s\"”′' ]*$"
)


def sexagesimal(cells: pa.Array) -> tuple[Array, Array]:
    """Hours or degrees, with NaN for other cells; and the letter after each one's first part."""
    values, letters = np.full(len(cells), np.nan), np.full(len(cells), "", "U1")
    if not numbers.is_text(cells) or not len(
        rows := np.flatnonzero(np.isnan(numbers.parse(cells)))
    ):
        return values, letters
    found = pc.extract_regex(pc.utf8_lower(numbers.tidied(cells.take(rows))), _SEXAGESIMAL)
    rows, found = rows[found.is_valid().to_numpy(zero_copy_only=False)], found.drop_null()
    parts = [numbers.parse(found.field(x), True) for x in ("whole", "minutes", "seconds")]
    values[rows] = joined(numbers.matches(found.field("sign"), "-"), parts)
    letters[rows] = found.field("mark").to_pylist()
    return values, letters


def joined(negative: Array, parts: Sequence[Array]) -> Array:
    """Whole units, minutes and perhaps seconds as one number. The sign is the whole angle's."""
    whole, minutes, seconds = np.abs([*parts, np.zeros(len(negative))][:3])
    seconds = np.where(np.isnan(seconds), 0, seconds)
    size = np.where(
        (minutes <= 60) & (seconds <= 60), whole + minutes / 60 + seconds / 3600, np.nan
    )
    return np.where(negative, -size, size)


def to_icrs(longitude: Array, latitude: Array, frame: Frame) -> Array:
    """RA and Dec, [2, star]. All angles are in degrees."""
    place, known = np.full((2, len(longitude)), np.nan), np.isfinite(longitude + latitude)
    given = np.radians([longitude[known], latitude[known]])
    if frame.name == "fk4" and frame.equinox in (None, 1950):
        place[:, known] = np.degrees(erfa.fk45z(*given, 1950.0))
    elif known.any():
        from astropy.coordinates import SkyCoord

        name = re.sub("^(geo|helio)centric", "barycentric", frame.name)  # within 21″
        epoch = f"{'B' if name.startswith('fk4') else 'J'}{frame.equinox}"
        equinox = {"equinox": epoch} if frame.equinox and "galactic" not in name else {}
        with quietly():
            found = SkyCoord(*given, unit="rad", frame=name, **equinox).icrs
        place[:, known] = found.ra.deg, found.dec.deg
    return place


def is_convertible(frame: Frame) -> bool:
    return bool(re.fullmatch(_FRAMES, frame.name))
