"""Results again, from a table or from a file that a fit wrote, with their setup if it is known."""

from contextlib import suppress
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow as pa

from starfathom.core.catalogue.columns.kept import carried, types_of
from starfathom.core.formats.detect import tables_in
from starfathom.core.formats.numbers import is_text, unguarded
from starfathom.core.formats.source import file_source
from starfathom.core.setup import Setup
from starfathom.core.support.damage import reading
from starfathom.core.support.errors import InputError

_TEXT = ("id", "flag")


def read_results(results: Any) -> tuple[pd.DataFrame, Setup | None]:
    """Columns keep their names and values: none is taken for a measurement, as a catalogue's is."""
    setup = None
    if isinstance(results, str | Path):
        table = _in_file(Path(results))
        with suppress(InputError):  # a plot can do without
            setup = Setup.load(Path(results))
        return table, setup
    if hasattr(results, "to_pandas"):
        results = results.to_pandas()
    if not isinstance(results, pd.DataFrame):
        raise InputError(f"Results are a table or a file's name, not {type(results).__name__}.")
    if isinstance(text := results.attrs.get("setup"), str):
        with suppress(InputError):
            setup = Setup.from_toml(text)
    # A catalogue that is set beside its results repeats id, l and b.
    return results.loc[:, ~results.columns.duplicated(keep="last")], setup


def _in_file(path: Path) -> pd.DataFrame:
    source = file_source(path)
    tables = tables_in(source)
    raw = next((table for table in tables if table.record), tables[0])
    names = [column.name for column in raw.columns]
    with reading(source.name):
        batches = list(raw.batches(names))
        if not sum(map(len, batches)):
            raise InputError(f"{source.name} has no rows.")
        cells = pa.concat_tables(batches)
        texts = [name for name in names if is_text(cells[name]) and name not in _TEXT]
        kinds = types_of(raw, texts, False)
        columns = {}
        for name in names:
            column = cells[name].combine_chunks()
            if name == "id" and is_text(column):
                column = unguarded(column)
            columns[name] = carried(column, kinds.get(name), False)
    return pd.DataFrame(columns)
