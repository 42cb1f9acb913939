"""Fitting a folder of Parquet files into a folder of results, one file to a task.

Results gather in `OUT.partial/results`, which is renamed to OUT once every file is done.
"""

import json
import shutil
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any, TypeAlias

from starfathom.core.catalogue.catalogue_file import CatalogueFile
from starfathom.core.catalogue.columns.choices import Choices
from starfathom.core.catalogue.join import JoinReport
from starfathom.core.fitting.summary import Tally
from starfathom.core.formats.source import file_source
from starfathom.core.scale.checkpoints import FORMAT_VERSION, partial_of
from starfathom.core.scale.streaming import Chunk, Progress, StreamedFit, fit_chunks
from starfathom.core.support.cache import digest, read_checked, write_checked
from starfathom.core.support.errors import InputError

# Applies a function to each item, here or elsewhere, and gives (position, result) in any order.
Mapper: TypeAlias = Callable[[Callable[..., Any], Sequence[Any]], Iterator[tuple[int, Any]]]
_MARK = "starfathom-unfinished"  # a folder of notes on the files that are done


@dataclass(frozen=True)
class Contents:
    """What one file holds."""

    rows: int
    filled: tuple[str, ...] = ()
    join: JoinReport | None = None


@dataclass(frozen=True)
class Task:
    """One file's fit. It needs nothing else, and may be run twice."""

    source: Path
    target: Path
    note: Path
    choices: Choices
    run: StreamedFit
    first_row: int  # in the whole catalogue, which numbers stars that have no ids
    filled: tuple[str, ...]  # the columns that have values in any file


def parquet_files(folder: Path) -> list[Path]:
    """In any subfolder. As in Spark and Dask, names that start with . or _ are not data."""
    found = (path for ending in ("parquet", "pq") for path in folder.rglob(f"*.{ending}"))
    return sorted(
        path
        for path in found
        if path.is_file()
        and not any(x[0] in "._" or x.endswith(".partial") for x in path.relative_to(folder).parts)
    )


def rows_in(path: Path) -> int:
    from pyarrow import ArrowException, parquet

    try:
        return int(parquet.read_metadata(path).num_rows)
    except (OSError, ArrowException):
        reason = "is damaged or cut off" if path.exists() else "cannot be seen from every machine"
        raise InputError(f"{path} {reason}.") from None


def check_folder(source: Path, output: Path) -> None:
    """Refuse, before any long work, an output that would mix with or replace anything."""
    if str(output) == "-" or output.is_file():
        raise InputError(f"The results of a folder are a folder, and {output} is not one.")
    if output.resolve().is_relative_to(source.resolve()):
        raise InputError(f"{output} is inside the catalogue's folder. Choose another place.")
    if output.is_dir() and any(output.iterdir()):
        raise InputError(f"The folder {output} is not empty. Delete it, or choose another.")
    if not output.resolve().parent.is_dir():
        raise InputError(f"Cannot write {output}: the folder that would hold it is missing.")
    work = partial_of(output.resolve())
    if work.exists() and not (
        work.is_dir() and {x.name for x in work.iterdir()} <= {_MARK, "results"}
    ):
        raise InputError(f"{work} is in the way, and is not the unfinished work of a folder.")


def fit_folder(
    source: Path,
    output: Path,
    choices: Choices,
    run: StreamedFit,
    mapper: Mapper | None = None,
    progress: Progress | None = None,
) -> Tally:
    """Without a mapper, the files are fitted here, one after another."""
    check_folder(source, output)
    output = output.resolve()
    work = partial_of(output)
    if join := choices.join:  # a worker has a working folder of its own
        choices = replace(choices, join=replace(join, other=str(Path(join.other).resolve())))
    tasks, joins = _tasks(source.resolve(), work, choices, run, mapper or _here)
    tally = Tally(notes=[f"For the whole folder: {sum(joins[1:], joins[0])}"] if joins else [])
    try:
        (work / _MARK).mkdir(parents=True, exist_ok=True)
        if mapper is None:
            for task in tasks:
                tally.merge(fit_part(task, progress))
        else:
            for _, part in mapper(fit_part, tasks):
                tally.merge(part)
                if progress:
                    progress(part.stars)
        _finish(work, [task.target for task in tasks], output)
    except OSError as error:
        raise InputError(f"Cannot write {error.filename or output}: {error.strerror}.") from None
    return tally


def contents_of(item: tuple[Path, Choices, StreamedFit]) -> Contents:
    path, choices, run = item
    if not (rows := rows_in(path)):
        return Contents(0)
    file = CatalogueFile.open(file_source(path), choices)
    if questions := file.questions(run.setup.use):
        raise InputError("\n".join([f"In {path}:", *questions]))
    return Contents(rows, file.head().attrs["filled"], file.joined.report if file.joined else None)


def fit_part(task: Task, progress: Progress | None = None) -> Tally:
    """Fit one file, unless a note says that the same fit of the same file was finished."""
    stamp, run = task.source.stat(), task.run
    about = FORMAT_VERSION, run.key(), run.record, task.choices, task.first_row, task.filled
    joined = task.choices.join and _stamp(Path(task.choices.join.other))
    key = digest(about, stamp.st_size, stamp.st_mtime_ns, joined)
    note = json.loads(read_checked(task.note) or "{}")
    if note.get("key") == key and task.target.exists() and _stamp(task.target) == note["result"]:
        tally = Tally(**note["tally"])
        tally.resumed = tally.stars
        if progress:
            progress(tally.stars)
        return tally
    task.note.unlink(missing_ok=True)
    task.target.parent.mkdir(parents=True, exist_ok=True)
    file = CatalogueFile.open(file_source(task.source), task.choices)
    try:
        tally = fit_chunks(_chunks(file, task), task.target, run, file.units(), progress)
    except InputError as error:
        named = task.source.name in str(error)
        raise InputError(str(error) if named else f"In {task.source}: {error}") from None
    note = {"key": key, "result": _stamp(task.target), "tally": asdict(tally)}
    write_checked(task.note, json.dumps(note).encode())
    return tally


def _stamp(path: Path) -> list[int]:
    return [path.stat().st_size, path.stat().st_mtime_ns]


def _here(function: Callable[..., Any], items: Sequence[Any]) -> Iterator[tuple[int, Any]]:
    return enumerate(map(function, items))


def _tasks(
    source: Path, work: Path, choices: Choices, run: StreamedFit, mapper: Mapper
) -> tuple[list[Task], list[JoinReport]]:
    """Every file is opened before any is fitted, so that a bad one is found at once."""
    paths = parquet_files(source)
    contents = dict(mapper(contents_of, [(path, choices, run) for path in paths]))
    filled = tuple(sorted({name for found in contents.values() for name in found.filled}))
    tasks, first_row = [], 0
    for number, path in enumerate(paths):
        if contents[number].rows:
            name = path.relative_to(source)
            target, note = work / "results" / name, work / _MARK / digest(name.as_posix())
            tasks.append(Task(path, target, note, choices, run, first_row, filled))
            first_row += contents[number].rows
    if not tasks:
        raise InputError(f"The Parquet files in {source} have no rows.")
    return tasks, [found.join for found in contents.values() if found.join]


def _chunks(file: CatalogueFile, task: Task) -> Iterator[Chunk]:
    """A file's stars as they would be in one table of the whole catalogue."""
    for stars, kept in file.chunks(task.run.chunk, task.run.keep):
        attrs = stars.attrs | {"filled": task.filled}
        stars = stars.reindex(columns=list(dict.fromkeys([*stars, *task.filled])))
        if "id" not in file.map.recipes:
            stars["id"] = (stars.index + task.first_row + 1).astype(str)
        stars.attrs = attrs
        yield stars, kept


def _finish(work: Path, targets: list[Path], output: Path) -> None:
    if missing := [target for target in targets if not target.is_file()]:
        raise InputError(f"{missing[0]} is not here. All machines must share the output's folder.")
    wanted = set(targets)
    # What else is here was left by a killed task, or belongs to a file that has since gone.
    for path in sorted((work / "results").rglob("*"), reverse=True):
        if path.is_dir():
            with suppress(OSError):
                path.rmdir()
        elif path not in wanted:
            path.unlink()
    if output.is_dir():
        output.rmdir()
    (work / "results").rename(output)
    shutil.rmtree(work, ignore_errors=True)
