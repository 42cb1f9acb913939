"""Finding where the stars are."""

import math
import re
from collections.abc import Container, Iterator, Mapping
from dataclasses import replace

import erfa
import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from starfathom.core.catalogue.columns import angles
from starfathom.core.catalogue.columns.first_rows import FirstRows, filled
from starfathom.core.catalogue.columns.recipes import ACCOUNTANTS, Doubt, Recipe, flag
from starfathom.core.catalogue.columns.right_ascension import degrees_note
from starfathom.core.formats import numbers
from starfathom.core.formats.raw import Column, Frame
from starfathom.core.support.arrays import Array
from starfathom.core.values.column_names import marks
from starfathom.core.values.ucds import is_main, ucd_words
from starfathom.core.values.units import says_nothing, size_in
from starfathom.core.values.vocabulary import key, vocabulary, words

Pair = tuple[Recipe, Recipe]
_NEGATIVE_MARKS = [mark for mark in numbers.SENTINELS if mark < 0]  # 99.99 is a real longitude
_B1950 = Frame("fk4", 1950)
_OTHER_FRAMES = {"pos.ecliptic": "barycentricmeanecliptic", "pos.supergalactic": "supergalactic"}


def place_recipes(
    sample: FirstRows,
    chosen: Mapping[str, Column],
    units: Mapping[str, str],
    left_out: Container[str] = (),
) -> tuple[dict[str, Recipe], list[str], list[Doubt]]:
    """Recipes by our names, notes, and the doubts that kept others from being made."""
    positions, equatorial = Positions(sample, chosen, units), None
    recipes, doubts = dict[str, Recipe](), []
    for pair, other in ((("ra", "dec"), {"l", "b"}), (("l", "b"), {"ra", "dec"})):
        prefers_other = set(chosen) & other and not set(chosen) & set(pair)
        if prefers_other or any(ours in left_out for ours in pair):
            continue
        try:
            found = positions.galactic(equatorial) if pair[0] == "l" else positions.equatorial()
        except Doubt as doubt:
            doubts.append(doubt)
            continue
        equatorial = found
        recipes |= zip(pair, found or (), strict=False)
    if not recipes and not doubts and "ra" not in left_out:
        try:
            recipes |= zip(("ra", "dec"), positions.in_another_frame() or (), strict=False)
        except Doubt as doubt:
            doubts.append(doubt)
    return recipes, positions.notes, doubts


class Positions:
    """Recipes for ra and dec, and for l and b. Each method may raise Doubt."""

    def __init__(
        self, sample: FirstRows, chosen: Mapping[str, Column], units: Mapping[str, str]
    ) -> None:
        self.notes: list[str] = []
        self._sample, self._chosen, self._units = sample, chosen, units
        self._by_key: dict[str, list[Column]] = {}
        for column in sample:
            if column not in chosen.values() and not re.fullmatch(r"DE[Cc]?[-+]", column.stem):
                self._by_key.setdefault(key(column.stem), []).append(column)

    def equatorial(self) -> Pair | None:
        pairs = list(self._pairs("equatorial", "ra", "dec"))
        if not pairs or not {"ra", "dec"} & set(self._chosen):
            if split := self._split():
                return split
            old = list(self._pairs("b1950", "ra", "dec"))
            if not pairs and old:
                found = self._fullest(old, "ra", "dec")
                return self._in_icrs(found, _B1950)
        if not (pairs := pairs or self._declared("pos.eq", "ra", "dec") or self._loose_pairs()):
            return None
        found = self._fullest(pairs, "ra", "dec")
        column = self._sample.columns[found[0].sources[0]]
        if says_nothing(self._unit("ra", column)) and not found[0].how:
            self.notes += degrees_note(column, found, self._sample)
        said = re.search(r"\bB(1[89]\d\d)", f"{column.description} {' '.join(words(column.stem))}")
        is_modern = re.search(r"(?i)2000|icrs", column.stem)
        return self._in_icrs(found, Frame("fk4", int(said[1])) if said and not is_modern else None)

    def in_another_frame(self) -> Pair | None:
        """RA and Dec from a longitude and a latitude that are declared to be something else."""
        for system, frame in _OTHER_FRAMES.items():
            if pairs := self._declared(system, "lon", "lat"):
                return self._in_icrs(self._fullest(pairs, "l", "b"), Frame(frame))
        return None

    def _in_icrs(self, pair: Pair, implied: Frame | None) -> Pair:
        """The frame that the file declares comes before one that a name or a remark implies."""
        frame = self._sample.columns[pair[0].sources[0]].frame or implied
        if frame is None or frame.is_icrs:
            return pair
        if not angles.is_convertible(frame):
            raise Doubt(
                f"{pair[0]} and {pair[1]} are in the frame {frame.name!r:.40}, which is not known. "
                "Convert them to ICRS."
            )
        title = frame.name
        if frame.name.startswith("fk"):
            title = f"{'J' if frame.name == 'fk5' else 'B'}{frame.equinox or 1950:g}"

        def recipe(k: int) -> Recipe:
            return replace(
                pair[k],
                also=pair[1 - k].sources,
                make=lambda x: angles.to_icrs(pair[0].make(x), pair[1].make(x), frame)[k],
                how=f"converted from {title}",
            )

        return recipe(0), recipe(1)

    def _declared(self, system: str, first: str, second: str) -> list[tuple[Column, Column]]:
        """The pair that UCDs mark as the main one, or else the first that they mark at all."""
        sides = [
            [x for x in self._sample if set(ucd_words(x.ucd)) - {"meta.main"} == {f"{system}.{y}"}]
            for y in (first, second)
        ]
        if not all(sides):
            return []
        longitude, latitude = (max(side, key=lambda x: is_main(x.ucd)) for side in sides)
        return [(longitude, latitude)]

    def galactic(self, equatorial: Pair | None) -> Pair | None:
        pairs = []
        for pair in self._pairs("galactic", "l", "b"):
            open_to_doubt = pair[1].stem == "B" or pair[0].stem == "L"
            sure = pair[1] in self._chosen.values() or not open_to_doubt
            if sure or self._is_galactic(pair, equatorial):
                pairs.append(pair)
        if not pairs and not equatorial:
            pairs = self._declared("pos.galactic", "lon", "lat") or self._loose_galactic()
        if not pairs:
            return None
        found = self._fullest(pairs, "l", "b")
        if equatorial and self._offset(found, equatorial) > 1:
            self.notes.append(
                f"{found[0]} and {found[1]} are not the same places as {equatorial[0]} and "
                f"{equatorial[1]}, and are used. To use the others, say --column l=none."
            )
        return found

    def _pairs(self, frame: str, first: str, second: str) -> Iterator[tuple[Column, Column]]:
        listed = [[key(name) for name in pair] for pair in vocabulary()["positions"][frame]]
        if first in self._chosen or second in self._chosen:
            sides = [
                [self._chosen[ours]]
                if ours in self._chosen
                else [x for pair in listed for x in self._named(pair[k])]
                for k, ours in enumerate((first, second))
            ]
            if not all(sides):
                raise Doubt(f"A position needs both {first} and {second}: name each with --column.")
            yield sides[0][0], sides[1][0]
            return
        for one, other in listed:
            longitudes, latitudes = self._named(one), self._named(other)
            if longitudes and latitudes:
                yield longitudes[0], latitudes[0]

    def _named(self, name: str) -> list[Column]:
        """Those that could be angles, with `b` before `B` and `RAJ2000` before `_RAJ2000`."""
        found = [x for x in self._by_key.get(name, ()) if not math.isnan(_size(x.unit) or 1)]
        found = [x for x in found if not x.ucd.lower().startswith(("phys.", "phot."))]
        return sorted(found, key=lambda x: (x.stem != name, x.stem[0] == "_"))

    def _loose_pairs(self) -> list[tuple[Column, Column]]:
        """Such as RA_EU with DEC_EU. Several must agree, since some may be a field's centre."""
        pairs, others = [], {*vocabulary()["other"]["words"], "field", "plate", "center", "centre"}
        for column in self._sample:
            parts = [word.lower() for word in words(column.stem)]
            if "ra" in parts and not marks(column.stem) and not others & set(parts):
                for dec in ("dec", "de", "decl"):
                    partner = "".join(dec if part == "ra" else part for part in parts)
                    pairs += [(column, other) for other in self._named(partner)]
        places = [self._sample.numbers(dec.name) for _, dec in pairs]
        if any(np.any(np.abs(place - places[0]) > 0.1) for place in places):
            listed = "; ".join(f"{ra.name} and {dec.name}" for ra, dec in pairs)
            raise Doubt(
                f"The position could be {listed}. Choose, as in "
                f"{flag('ra', pairs[0][0].name)} {flag('dec', pairs[0][1].name)}.",
                ["--column", f"ra={pairs[0][0].name}", "--column", f"dec={pairs[0][1].name}"],
            )
        return pairs

    def _loose_galactic(self) -> list[tuple[Column, Column]]:
        """Such as coord.l with coord.b, or glon_gaia with glat_gaia."""
        pairs = []
        for column in self._sample:
            partner = re.sub(r"(?<=\.)l$", "b", re.sub("(?i)glon", "glat", column.stem))
            if partner != column.stem and not marks(column.stem):
                pairs += [(column, other) for other in self._named(key(partner))]
        return pairs[:1]

    def _fullest(self, pairs: list[tuple[Column, Column]], first: str, second: str) -> Pair:
        found, doubts = [], []
        for one, other in pairs:
            try:
                found.append((self._angle(first, one), self._angle(second, other)))
            except Doubt as doubt:
                doubts.append(doubt)
        if not found:
            raise doubts[0]
        cells = self._sample.cells
        return max(
            found, key=lambda pair: np.isfinite(pair[0].make(cells) + pair[1].make(cells)).sum()
        )

    def _unit(self, ours: str, column: Column) -> str:
        return self._units.get(ours, column.unit)

    def _angle(self, ours: str, column: Column) -> Recipe:
        unit = self._unit(ours, column)
        size, most = _size(unit), 360 if ours in ("ra", "l") else 90
        if size is None or math.isnan(size):
            raise Doubt(
                f"{column.name} is in {unit!r:.30}, which is not a known unit of angle. "
                f"Say which it is, as in --unit {ours}=deg."
            )
        # Sexagesimal right ascensions are in hours, unless they say that they are not.
        in_hours = ours == "ra" and key(unit) not in ("dms", "ddmmss")

        def degrees(cells: pa.Table) -> Array:
            raw = cells[column.name].combine_chunks()
            values, letters = angles.sexagesimal(raw)
            hours = (letters == "h") | (in_hours & (letters != "d") & (letters != "°"))
            # No angle has thousands, so a comma in one is its decimal mark.
            pointed = pc.replace_substring(raw, ",", ".") if numbers.is_text(raw) else raw
            decimals = size * numbers.cleaned(numbers.parse(pointed), _NEGATIVE_MARKS)
            return np.where(letters == "", decimals, np.where(hours, 15, 1) * values)

        def make(cells: pa.Table) -> Array:
            values = degrees(cells)
            return np.where(np.abs(values) <= most, values, np.nan)

        raw = self._sample.raw(column.name)
        odd = filled(raw) & np.isnan(make(self._sample.cells))
        split = (angles.sexagesimal(raw)[1] != "").any()
        too_many_hours = (
            split and np.mean(degrees(self._sample.cells) > 360) > 0.1 and odd.sum() > 1
        )
        # To lose only an accountant's negative numbers would lose the southern sky.
        signed = numbers.matches(numbers.as_text(raw.filter(odd)), f"^({ACCOUNTANTS})$").any()
        if odd.sum() > filled(raw).sum() / 2 or too_many_hours or signed:
            raise Doubt(
                f"{column.name} holds {raw.filter(odd)[0].as_py()!r:.40}, which cannot be read as "
                f"{ours}. Give degrees or sexagesimal, or its unit with --unit {ours}=UNIT."
            )
        how = "from sexagesimal" if split else f"converted from {unit}" if size != 1 else ""
        return Recipe((column.name,), make, how)

    def _split(self) -> Pair | None:
        """RAh, RAm, RAs, DE-, DEd, DEm, DEs."""

        def parts(stems: tuple[str, ...], ends: tuple[str, ...]) -> list[str]:
            found = [
                [x for stem in stems for x in self._by_key.get(stem + end, ())] for end in ends
            ]
            return [columns[0].name for columns in found if columns]

        ra = parts(("ra",), ("h", "m", "s"))
        dec = parts(("de", "dec"), ("d", "m", "s"))
        if len(ra) < 2 or len(dec) < 2:
            return None
        signs = [
            x.name for x in self._sample if re.fullmatch(r"(?i)dec?_?([-+_]|sign|sgn)", x.stem)
        ]
        comma = self._sample.decimal_comma

        def recipe(names: list[str], signs: list[str], size: int, most: int) -> Recipe:
            def make(cells: pa.Table) -> Array:
                raw = {name: cells[name].combine_chunks() for name in (*signs, *names)}
                negative = [numbers.matches(numbers.as_text(x), "^[-−–]") for x in raw.values()]
                parts = [numbers.parse(raw[name], comma) for name in names]
                values = size * angles.joined(np.any(negative, axis=0), parts)
                return np.where(np.abs(values) <= most, values, np.nan)

            return Recipe((*signs, *names), make, "from sexagesimal")

        found = recipe(ra, [], 15, 360), recipe(dec, signs[:1], 1, 90)
        is_old = "1950" in self._sample.columns[ra[0]].description
        return self._in_icrs(found, _B1950 if is_old else None)

    def _is_galactic(self, pair: tuple[Column, Column], equatorial: Pair | None) -> bool:
        """L and B, in capitals, may be a luminosity and a band."""
        try:
            found = self._angle("l", pair[0]), self._angle("b", pair[1])
        except Doubt:
            return False
        if equatorial:
            return self._offset(found, equatorial) < 1
        has_error = any(of == pair[1].stem for x in self._sample for _, of in marks(x.stem))
        return pair[1].stem == "b" or (pair[0].stem == "L" and not has_error)

    def _offset(self, galactic: Pair, equatorial: Pair) -> float:
        """The typical distance between the two, in degrees."""
        places = np.radians(
            [recipe.make(self._sample.cells) for recipe in (*galactic, *equatorial)]
        )
        l, b, ra, dec = places[:, np.isfinite(places).all(axis=0)]
        return float(np.degrees(np.median(erfa.seps(l, b, *erfa.icrs2g(ra, dec))))) if len(l) else 0


def _size(unit: str) -> float | None:
    return 1.0 if says_nothing(unit) else size_in(unit, "deg")
