"""Finished chunks of a run, kept beside its output until that is whole.

A chunk's file is named after its stars and all else that decides its results. So a run that is
repeated finds exactly the work that it can use, whatever was edited in between.
"""

import json
from contextlib import suppress
from pathlib import Path

import pandas as pd
import pyarrow as pa

from starfathom.core.support.cache import digest, read_checked, write_checked

FORMAT_VERSION = 1


def partial_of(output: Path) -> Path:
    """The folder that holds the work in progress for an output."""
    return output.with_name(f"{output.name}.partial")


class Checkpoints:
    def __init__(self, output: Path, run: str) -> None:
        self.folder, self._run, self._output = partial_of(output), run, output

    def path(self, stars: pd.DataFrame) -> Path:
        content = pd.util.hash_pandas_object(stars, categorize=False).to_numpy().tobytes()
        about = FORMAT_VERSION, self._run, list(stars), stars.attrs.get("filled")
        return self.folder / f"{digest(about, content)}.chunk"

    def load(self, path: Path) -> pd.DataFrame | None:
        if (content := read_checked(path)) is None:
            return None
        table = pa.ipc.open_stream(content).read_all()
        result = table.to_pandas()
        result.attrs = {"notes": json.loads(table.schema.metadata[b"notes"])}
        return result

    def save(self, path: Path, result: pd.DataFrame) -> None:
        table = pa.Table.from_pandas(result)
        notes = {b"notes": json.dumps(result.attrs["notes"])}
        table = table.replace_schema_metadata(table.schema.metadata | notes)
        sink = pa.BufferOutputStream()
        with pa.ipc.new_stream(sink, table.schema) as stream:
            stream.write_table(table)
        write_checked(path, sink.getvalue().to_pybytes())

    def exist(self) -> bool:
        return self.folder.is_dir() and any(self.folder.glob("*.chunk"))

    def remove(self) -> None:
        """Only what a run makes is deleted, with the halves of files that a killed one leaves."""
        with suppress(OSError):
            for path in [*self.folder.glob("*.chunk"), *self._output.parent.glob(".*.partial-*")]:
                written_for = path.name.partition(".partial-")[2].removesuffix(".setup.toml")
                if path.parent == self.folder or written_for == self._output.name:
                    path.unlink()
            self.folder.rmdir()
