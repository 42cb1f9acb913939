"""Parquet files, a batch of rows at a time."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import pyarrow as pa

from starfathom.core.formats.declared import yaml_header
from starfathom.core.formats.memory import arrow_column, is_flat, plain_cells
from starfathom.core.formats.raw import BATCH, SETUP_KEY, Batches, RawTable
from starfathom.core.formats.source import LARGEST_UPLOAD, Source, too_large
from starfathom.core.support.damage import damaged
from starfathom.core.support.errors import InputError


def parquet_table(source: Source) -> RawTable:
    from pyarrow import parquet

    content = source.seekable()

    def opened() -> Any:
        stored = content if isinstance(content, str) else pa.BufferReader(content.getvalue())
        return parquet.ParquetFile(stored, pre_buffer=False, buffer_size=1 << 20)

    with opened() as file:
        schema, about = file.schema_arrow, file.metadata
    groups = (about.row_group(k).total_byte_size for k in range(about.num_row_groups))
    if source.limited and sum(groups) > 5 * LARGEST_UPLOAD:
        raise too_large(f"Unpacked, {source.name}")
    metadata, described = schema.metadata or {}, {}
    if b"table_meta_yaml" in metadata:
        lines = metadata[b"table_meta_yaml"].decode().splitlines()
        described = {column.name: column for column in yaml_header(lines, source.name)[0]}
    columns = []
    for own in map(arrow_column, filter(is_flat, schema)):
        saved = described.get(own.name, own)
        unit, said = saved.declared_unit or own.declared_unit, saved.description
        columns.append(replace(saved, declared_unit=unit, description=said or own.description))
    names = [column.name for column in columns]
    if len(set(names)) < len(names):
        raise InputError(f"{source.name} has two columns of one name.")

    def read(places: Sequence[int]) -> Batches:
        wanted = [names[place] for place in places]
        with opened() as file:
            for batch in file.iter_batches(BATCH, columns=wanted):
                try:
                    batch.validate(full=True)  # the reader does not check that text is UTF-8
                    cells = [plain_cells(batch[name]) for name in wanted]
                except (pa.ArrowInvalid, pa.ArrowNotImplementedError) as error:
                    raise damaged(source.name, error) from error
                yield cells

    record = metadata.get(SETUP_KEY.encode(), b"").decode()
    return RawTable("", "Parquet", columns, read, about.num_rows, record=record)
