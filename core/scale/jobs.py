"""From files to files: the fit of a catalogue that need not fit in memory."""

import logging
import time
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from starfathom.core.catalogue.catalogue_file import CatalogueFile
from starfathom.core.catalogue.columns.choices import Choices
from starfathom.core.catalogue.join import recorded_name, with_table_named
from starfathom.core.catalogue.matching import NoMatch
from starfathom.core.catalogue.measurements.obstacles import obstacles
from starfathom.core.fitting.contradictions import contradictions
from starfathom.core.fitting.summary import Tally
from starfathom.core.formats.record import format_of, record_of
from starfathom.core.formats.source import file_source
from starfathom.core.scale.dask_cluster import cluster
from starfathom.core.scale.folders import fit_folder, parquet_files, rows_in
from starfathom.core.scale.streaming import Progress, StreamedFit, fit_chunks
from starfathom.core.setup import Setup, as_setup
from starfathom.core.support.errors import InputError


def fit_files(
    catalogue: str | Path,
    output: str | Path,
    setup: Setup | str | Path = "field",
    *,
    columns: Mapping[str, str | None] | None = None,
    units: Mapping[str, Any] | None = None,
    join: str | Path | None = None,
    join_on: str | tuple[str, str] | None = None,
    join_radius: Any = None,
    keep_columns: Sequence[str] = (),
    threads: int | None = None,
    scheduler: Any = None,
    progress: Progress | None = None,
) -> str:
    """Fit a file into a file, or a folder of Parquet files into a folder; return the summary.

    Memory does not grow with the catalogue, the output appears only when it is whole, and a
    call that was interrupted resumes when it is repeated.

    Parameters
    ----------
    catalogue, output : str or Path
        Two files, or two folders. A file's ending chooses the output's format.
    setup : Setup, str or Path
        A setup, a preset's name, or the path of a setup file or a result file.
    columns : mapping, optional
        Our names to the file's, or to None to leave one out.
    units : mapping, optional
        Our names to the units that the file has them in.
    join : str or Path, optional
        A second file, whose columns the stars gain.
    join_on, join_radius : optional
        How the two are matched, as in `read_catalogue`.
    keep_columns : sequence of str
        The file's columns to carry into the results.
    threads : int, optional
        By default, all cores.
    scheduler : str or distributed.Client, optional
        A Dask scheduler, whose workers share out the folder's files.
    progress : callable, optional
        Called with the number of stars done since its last call. It may raise to stop the fit.

    Examples
    --------
    >>> mock(3).to_csv("stars.csv", index=False)
    >>> summary = fit_files("stars.csv", "results.parquet", "rave")
    >>> len(pd.read_parquet("results.parquet"))
    3
    """
    setup, start = as_setup(setup), time.perf_counter()
    if not isinstance(join, str | Path | None):
        raise InputError("fit_files joins a file. To join a table, use read_catalogue.")
    source = Path(catalogue)
    choices = Choices.of(columns, units, join=join, join_on=join_on, join_radius=join_radius)
    parts = parts_of(source, scheduler)
    if not parts:
        format_of(output)
        for read in (
            source,
            Path(with_table_named(choices.join).other) if choices.join else source,
        ):
            if read.exists() and Path(output).exists() and read.samefile(output):
                raise InputError(f"{output} is an input of this run. Choose another name.")
    file = first_file(list(parts) or [source], choices)
    if found := obstacles(file, setup):
        raise InputError("\n".join(found))
    file.warn(setup.use)
    warnings = warn_of_contradictions(file, setup, threads)
    kept = {"keep_columns": list(keep_columns)} if keep_columns else {}
    record = record_of(setup.to_toml(), run_options(source, choices) | kept)
    run = StreamedFit(setup, record, tuple(keep_columns), threads=threads)
    tally = fit_any(source if parts else None, file, output, run, scheduler, progress)
    return "\n".join([*file.notes(), *warnings, tally.summary(time.perf_counter() - start)])


def warn_of_contradictions(file: CatalogueFile, setup: Setup, threads: int | None) -> list[str]:
    """Let a sample of the stars check the mapping, before the long work."""
    found = contradictions(file.head(), setup, threads=threads)
    for warning in found:
        logging.getLogger("starfathom").warning("%s", warning)
    return [f"Warning: {warning}" for warning in found]


def run_options(catalogue: str | Path, choices: Choices) -> dict[str, Any]:
    """How a file was read, as its result records that."""
    choices = replace(choices, join=choices.join and with_table_named(choices.join))
    # Bytes of a file's name that are not text cannot go into TOML.
    name = Path(catalogue).name.encode(errors="replace").decode()
    return {"catalogue": name, **choices.recorded(recorded_name(choices.join, catalogue))}


def first_file(paths: Sequence[str | Path], choices: Choices) -> CatalogueFile:
    """The one that stands for a whole folder: with a join, the first that has a match."""
    failures = []
    for path in paths:
        try:
            file = CatalogueFile.open(file_source(path), choices)
            file.require_matches()
            return file
        except NoMatch as failure:
            failures.append(failure)
    raise failures[0]


def parts_of(source: Path, scheduler: Any = None) -> dict[Path, int]:
    """The files of a folder of Parquet that have rows, with how many. Empty for anything else."""
    paths = parquet_files(source) if source.is_dir() else []
    parts = {path: rows for path in paths if (rows := rows_in(path))}
    if paths and not parts:
        raise InputError(f"The Parquet files in {source} have no rows.")
    if scheduler is not None and not parts:
        raise InputError(
            f"A scheduler shares out a folder of Parquet files, and {source} is not one."
        )
    return parts


def fit_any(
    folder: Path | None,
    file: CatalogueFile,
    output: str | Path,
    run: StreamedFit,
    scheduler: Any = None,
    progress: Progress | None = None,
) -> Tally:
    """Fit an open file; or, if it is the first of a folder, every file there in the same way."""
    if folder is None:
        return fit_chunks(file.chunks(run.chunk, run.keep), output, run, file.units(), progress)
    if scheduler is None:
        return fit_folder(folder, Path(output), file.choices, run, None, progress)
    # A worker runs as many files as it has threads, from a working folder of its own.
    models = run.setup.models
    if models.files is not None:
        models = models.replace(files=str(Path(models.files).resolve()))
    dust = run.setup.dust
    if dust.map is not None:
        dust = dust.replace(map=str(Path(dust.map).resolve()))
    threads = 1 if run.threads is None else run.threads
    run = replace(run, setup=run.setup.replace(models=models, dust=dust), threads=threads)
    with cluster(scheduler) as mapper:
        return fit_folder(folder, Path(output), file.choices, run, mapper, progress)
