"""A user's own isochrones: a file, a folder, an archive or an upload, read as one set."""

import gzip
import io
import tarfile
import zipfile
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Self

import numpy as np

from starfathom.core.models.choice import Models, OwnBand
from starfathom.core.models.native import Isochrone, read_isochrones
from starfathom.core.support.cache import Recent, digest
from starfathom.core.support.damage import is_damage
from starfathom.core.support.errors import InputError
from starfathom.core.support.files import decode, read_bytes
from starfathom.core.values.observables import BANDS, LATER_BANDS, STROMGREN, band_terms

TABULATED_BANDS = (*BANDS, *STROMGREN, *LATER_BANDS)  # those of the four families
LARGEST_UNPACKED_ISOCHRONES = 60_000_000  # bytes, once unpacked
_LARGEST_ON_DISK = 2_000_000_000
_FORMATS = "PARSEC or Padova (CMD 2.x and 3.x), MIST (.iso.cmd), Dartmouth and BaSTI-IAC"
_sets: Recent["OwnSet"] = Recent(2)


@dataclass(frozen=True, eq=False)
class OwnSet:
    isochrones: tuple[Isochrone, ...]  # all with the same bands
    content: str  # a digest
    warnings: tuple[str, ...]

    @property
    def bands(self) -> tuple[str, ...]:
        return self.isochrones[0].bands

    def describe(self) -> str:
        count, first = len(self.isochrones), self.isochrones[0]
        mh, logage = np.array([(one.mh, one.logage) for one in self.isochrones]).T
        mh_span, age_span = (
            " to ".join(dict.fromkeys(f"{end:.2f}" for end in (values.min(), values.max())))
            for values in (mh, logage)
        )
        isochrones = "1 isochrone" if count == 1 else f"{count:,} isochrones"
        system = f" ({first.system})" if first.system else ""
        return (
            f"{isochrones} with [M/H] {mh_span} and log age {age_span}, "
            f"in the bands {' '.join(self.bands)}{system}."
        )


class Upload(str):
    """Isochrones that are held in memory, standing where a setup has the name of a file.

    No text from a link, a form or TOML is of this class, so it tells a visitor's own isochrones
    from a path on the server. Two are equal if their content is.
    """

    own: OwnSet
    sent: list[tuple[str, bytes]]  # to be read again, if the setup describes other bands
    headings: dict[str, str]

    @classmethod
    def of(cls, files: list[tuple[str, bytes]], bands: Iterable[OwnBand] = ()) -> Self:
        upload = cls("isochrones")  # a saved setup then looks for a folder of this name
        upload.sent, upload.headings = files, _headings(bands)
        upload.own = _read(files, "the upload", LARGEST_UNPACKED_ISOCHRONES, upload.headings)
        return upload

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Upload) and self.own.content == other.own.content

    def __ne__(self, other: object) -> bool:
        return not self == other

    def __hash__(self) -> int:
        return hash(self.own.content)


def own_set(files: str, bands: Iterable[OwnBand] = ()) -> OwnSet:
    """The isochrones of `Models.files` and `Models.bands`. Changed files are read again."""
    headings = _headings(bands)
    if isinstance(files, Upload):
        if headings == files.headings:
            return files.own
        again = partial(_read, files.sent, "the upload", LARGEST_UNPACKED_ISOCHRONES, headings)
        return _sets.get((files, *headings.items()), again)
    try:
        path = Path(files)
        paths = sorted(filter(Path.is_file, path.iterdir())) if path.is_dir() else [path]
        stamps = tuple((p.resolve(), p.stat().st_size, p.stat().st_mtime_ns) for p in paths)
    except OSError as error:
        raise InputError(f"Cannot read the isochrones in {files}: {error.strerror}.") from None
    contents = ((p.name, read_bytes(p, _LARGEST_ON_DISK)) for p in paths)
    key = (stamps, *headings.items())
    return _sets.get(key, lambda: _read(contents, files, _LARGEST_ON_DISK, headings))


def bands_of(models: Models) -> tuple[str, ...]:
    return TABULATED_BANDS if models.files is None else own_set(models.files, models.bands).bands


def has(bands: Iterable[str], observable: str) -> bool:
    """Whether models with these bands can predict an observable."""
    return set(band_terms(observable)) <= set(bands)


def lacking(bands: Iterable[str], observable: str) -> InputError:
    return InputError(f"The models lack {observable}. They have the bands {' '.join(bands)}.")


def _headings(bands: Iterable[OwnBand]) -> dict[str, str]:
    return {band.name: band.heading for band in bands}


def _read(
    files: Iterable[tuple[str, bytes]], title: str, limit: int, headings: dict[str, str]
) -> OwnSet:
    found: dict[tuple[float, float], Isochrone] = {}
    skipped, digests = [], []
    for name, content in _unpacked(files, limit):
        try:
            text = decode(content, name)
            what = "" if text.strip() else " (empty)"
        except InputError:
            text, what = "", " (not text)"
        if not (isochrones := read_isochrones(text, name, headings)):
            skipped.append(name + what)
        digests.append(digest(content) if isochrones else "")
        for one in isochrones:
            place = round(one.mh, 3), round(one.logage, 3)
            found[place] = _merged(found[place], one) if place in found else one
    if not found:
        raise InputError(
            f"There are no isochrones in {title}: no line names columns of initial mass and log "
            f"Teff, separated by spaces. The formats are {_FORMATS}, as their makers write them. "
            f"Files tried: {', '.join(skipped) or 'none':.200}."
        )
    first, *others = everyone = [found[place] for place in sorted(found)]
    for other in others:
        if other.maker != first.maker:
            raise InputError(f"{first.file} and {other.file} are of different families of models.")
    bands = tuple(band for band in first.bands if all(band in other.bands for other in others))
    for name, heading in headings.items():
        if name not in bands:
            raise InputError(f"Not every isochrone in {title} has a column {heading!r:.40}.")
    if not bands:
        raise InputError(f"No band is in all of the isochrones in {title}.")
    warnings = list(_warnings(everyone, bands, skipped))
    whole = digest(digests, *headings.items())
    return OwnSet(tuple(_only(one, bands) for one in everyone), whole, tuple(warnings))


def _unpacked(files: Iterable[tuple[str, bytes]], limit: int) -> Iterator[tuple[str, bytes]]:
    left = limit
    for archive, packed in files:
        try:
            for name, content in _members(archive, packed, left):
                if (left := left - len(content) - 500) < 0:
                    raise InputError(f"The isochrones are larger than {limit / 1e6:g} MB.")
                if not Path(name).name.startswith("."):
                    yield name, content
        except InputError:
            raise
        except Exception as error:
            if not is_damage(error):
                raise
            raise InputError(f"The archive {archive} is damaged or cut off.") from None


def _members(name: str, content: bytes, limit: int) -> Iterator[tuple[str, bytes]]:
    """Nothing is written to disk, and no member is read far past the limit."""
    if content.startswith(b"PK\x03\x04"):
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            for entry in archive.infolist():
                if not entry.is_dir():
                    yield entry.filename, archive.open(entry).read(limit + 1)
        return
    if content.startswith(b"\x1f\x8b"):
        content = gzip.GzipFile(fileobj=io.BytesIO(content)).read(limit + 1)
    if content[257:262] != b"ustar" or len(content) > limit:
        yield name, content
        return
    with tarfile.open(fileobj=io.BytesIO(content), mode="r:") as tar:
        for member in tar:
            if member.isfile() and (file := tar.extractfile(member)):
                yield member.name, file.read(limit + 1)


def _merged(one: Isochrone, other: Isochrone) -> Isochrone:
    """The same stars may come twice, in two photometric systems."""
    same = len(one.rows) == len(other.rows)
    if not (same and np.allclose(one.rows[:, :4], other.rows[:, :4], atol=0.003)):
        raise InputError(
            f"There are two different isochrones with [M/H] = {one.mh:.3f} and log age "
            f"{one.logage:.3f}, in {one.file} and in {other.file}. Keep one of them."
        )
    new = _only(other, tuple(band for band in other.bands if band not in one.bands))
    return replace(one, rows=np.hstack([one.rows, new.rows[:, 4:]]), bands=one.bands + new.bands)


def _only(one: Isochrone, bands: tuple[str, ...]) -> Isochrone:
    columns = [0, 1, 2, 3, *(4 + one.bands.index(band) for band in bands)]
    return replace(one, rows=one.rows[:, columns], bands=bands)


def _warnings(
    everyone: list[Isochrone], bands: tuple[str, ...], skipped: list[str]
) -> Iterator[str]:
    first = everyone[0]
    places = {(round(one.mh, 3), round(one.logage, 3)) for one in everyone}
    metallicities, ages = (set(values) for values in zip(*places, strict=True))
    if len(metallicities) == 1:
        yield f"The isochrones have one metallicity, so [M/H] is held fixed at {first.mh:.2f}."
    if len(ages) == 1:
        yield f"The isochrones have one age, so log age is held fixed at {first.logage:.2f}."
    if len(places) < len(metallicities) * len(ages):
        yield "The isochrones' ages differ with metallicity: each is used only over its own ages."
    if some := sorted({band for one in everyone for band in one.bands} - set(bands)):
        yield f"Only some of the isochrones have {' '.join(some)}, so these bands are left out."
    if blank := sum(one.blank_rows for one in everyone):
        files = ", ".join(sorted({one.file for one in everyone if one.blank_rows}))
        yield f"Rows of nan are left out: {blank:,} in {files:.200}."
    if short := sorted({x.file for x in everyone if len(x.rows) + x.blank_rows < x.declared}):
        yield f"There are fewer rows than the header says in {', '.join(short):.200}."
    if skipped:
        yield f"These files hold no isochrones, and were left out: {', '.join(skipped):.200}."
