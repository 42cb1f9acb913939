"""What a file declares of its columns beyond their units: masks, frames and UCDs."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc

from starfathom.core.formats import numbers
from starfathom.core.formats.raw import Batches, Column, Frame, RawTable
from starfathom.core.support.damage import damaged

# The parts of a SkyCoord that astropy saves as columns, with the UCDs that they amount to.
_ANGLES = {
    "ra": "pos.eq.ra",
    "dec": "pos.eq.dec",
    "l": "pos.galactic.lon",
    "b": "pos.galactic.lat",
    "lon": "pos.ecliptic.lon",
    "lat": "pos.ecliptic.lat",
    "sgl": "pos.supergalactic.lon",
    "sgb": "pos.supergalactic.lat",
}
_NAMES_ITS_FRAME = re.compile(r"(?i)icrs|(?<!\d)(18|19|20)\d\d(?!\d)")


def yaml_header(lines: list[str], name: str) -> tuple[list[Column], dict[str, Any]]:
    """The columns in the header that astropy gives ECSV, FITS and Parquet files, and all of it."""
    from astropy.table.meta import get_header_from_yaml

    header = get_header_from_yaml(lines)
    entries = header.get("datatype") if isinstance(header, dict) else None
    if not isinstance(entries, list) or not all(
        isinstance(x, dict) and "name" in x for x in entries
    ):
        raise damaged(name, "its header does not list its columns")
    try:
        header["meta"] = dict(header.get("meta") or {})
    except (TypeError, ValueError):
        raise damaged(name, "the meta of its header is not names with values") from None
    columns = [
        Column(
            str(x["name"]),
            str(x.get("unit") or ""),
            str(x.get("description") or ""),
            ucd=ucd_in(x.get("meta")),
        )
        for x in entries
    ]
    return _with_saved_coordinates(columns, header["meta"]), header


def ucd_in(meta: Any) -> str:
    return str(meta.get("ucd") or "") if isinstance(meta, Mapping) else ""


def _with_saved_coordinates(columns: list[Column], meta: Mapping[str, Any]) -> list[Column]:
    saved, declared = meta.get("__serialized_columns__"), dict[str, dict[str, Any]]()
    for name, entry in saved.items() if isinstance(saved, Mapping) else ():
        if isinstance(entry, Mapping) and str(entry.get("__class__")).endswith("SkyCoord"):
            system = str(entry.get("frame"))
            year = "byear" if system.startswith("fk4") else "jyear"
            equinox = getattr(entry.get("equinox"), year, None)
            frame = Frame(system, equinox and round(float(equinox), 6))
            declared |= {f"{name}.{x}": {"ucd": ucd, "frame": frame} for x, ucd in _ANGLES.items()}
    return [replace(column, **declared.get(column.name, {})) for column in columns]


def frame_named(system: Any, equinox: Any) -> Frame | None:
    """From a VOTable's COOSYS, or the RADESYS and EQUINOX of a FITS header."""
    year = re.fullmatch(r"[BJ]?([12]\d{3}(\.\d*)?)", str(equinox).strip())
    name = str(system or "").lower().removeprefix("eq_").replace("-", "")
    if not name and year and float(year[1]) < 1984:
        name = "fk4"  # by the FITS standard; a later year with no system is as often an epoch
    known = {"fk4noe": "fk4noeterms", "ecl_fk5": "barycentricmeanecliptic"}
    return Frame(known.get(name, name), float(year[1]) if year else None) if name else None


def in_frame(columns: list[Column], frame: Frame | None) -> list[Column]:
    """A whole table's equatorial frame holds for the columns that do not name another."""
    if frame is None or not frame.name.startswith("fk") or frame.is_icrs:
        return columns
    return [
        x if x.frame or _NAMES_ITS_FRAME.search(x.name) else replace(x, frame=frame)
        for x in columns
    ]


def with_masks(table: RawTable) -> RawTable:
    """astropy may save a masked column as its values, and a second column that masks them."""
    places = {column.name: place for place, column in enumerate(table.columns)}
    masks = {places[x]: places[f"{x}.mask"] for x in places if f"{x}.mask" in places}
    if not masks:
        return table

    def read(wanted: Sequence[int]) -> Batches:
        needed = list(dict.fromkeys([*wanted, *(masks[k] for k in wanted if k in masks)]))
        for arrays in table.read(needed):
            cells = dict(zip(needed, arrays, strict=True))
            yield [_masked(cells[k], cells[masks[k]]) if k in masks else cells[k] for k in wanted]

    return replace(table, read=read)


def _masked(cells: pa.Array, mask: pa.Array) -> pa.Array:
    return pc.if_else(numbers.matches(numbers.as_text(mask), "(?i)^(t|true|1)$"), None, cells)
