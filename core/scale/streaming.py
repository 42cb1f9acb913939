"""Fitting one file a chunk at a time, at constant memory."""

import logging
from collections.abc import Callable, Generator, Iterable, Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from dataclasses import dataclass
from itertools import chain, islice
from pathlib import Path
from typing import TypeAlias, TypeVar

import pandas as pd

from starfathom.core.catalogue.output.write import write_table
from starfathom.core.fitting.fit import fit
from starfathom.core.fitting.summary import Tally
from starfathom.core.formats.record import VERSION
from starfathom.core.models.own import own_set
from starfathom.core.prior.dust_maps import stamp_of
from starfathom.core.scale.checkpoints import Checkpoints
from starfathom.core.setup import Setup
from starfathom.core.support.cache import digest
from starfathom.core.support.errors import InputError
from starfathom.core.support.progress import above_bars

T = TypeVar("T")
Chunk: TypeAlias = tuple[pd.DataFrame, pd.DataFrame]  # stars or results, and the columns kept
Progress: TypeAlias = Callable[[int], object]
CHUNK = 20_000  # stars
_SLOW_CHUNK = 200  # for the reference integrator
log = logging.getLogger("starfathom")


@dataclass(frozen=True)
class StreamedFit:
    """How to fit, and what to write beside the results."""

    setup: Setup
    record: str
    keep: tuple[str, ...] = ()
    reference: bool = False
    threads: int | None = None

    @property
    def chunk(self) -> int:
        return _SLOW_CHUNK if self.reference else CHUNK

    def key(self) -> str:
        """A digest of all that decides a star's results, besides the star."""
        models = self.setup.models
        own = models.files and own_set(models.files, models.bands).content
        dust = self.setup.dust.map and stamp_of(self.setup.dust.map)[1:]
        return digest(VERSION, self.setup.to_toml(), self.reference, own, dust)


def fit_chunks(
    chunks: Iterable[Chunk],
    output: str | Path,
    run: StreamedFit,
    units: Mapping[str, str],
    progress: Progress | None = None,
) -> Tally:
    """Fit and write. If this is stopped, calling it again fits only what was not finished."""
    chunks = iter(chunks)
    first = list(islice(chunks, 2))
    saved = None if output == "-" else Checkpoints(Path(output), run.key())
    is_long, tally = len(first) > 1, Tally()

    def fitted(chunk: Chunk, report: Progress) -> tuple[pd.DataFrame, Chunk, Path | None]:
        stars = chunk[0]
        path = saved.path(stars) if saved and is_long else None
        if saved and path and (result := saved.load(path)) is not None:
            tally.resumed += len(stars)
            report(len(stars))
            return result, chunk, None
        options = {"threads": run.threads, "reference": run.reference, "progress": report}
        return fit(stars, run.setup, check=False, **options), chunk, path  # type: ignore[arg-type]

    def results() -> Generator[Chunk, None, None]:
        for result, (stars, kept), path in _ahead(
            fitted, chain(first, chunks), progress, run.threads
        ):
            if saved and path:
                saved.save(path, result)
            tally.add(result, stars, run.setup)
            yield result, kept

    try:
        with closing(results()) as parts:
            write_table(parts, output, run.record, units)
    except BaseException:
        if saved and saved.exist():
            with above_bars():
                log.warning("What is done is kept in %s. Repeat the run to resume.", saved.folder)
        elif saved and is_long:
            saved.remove()
        raise
    if saved and saved.folder.is_dir():
        saved.remove()
    return tally


def _ahead(
    work: Callable[[Chunk, Progress], T],
    chunks: Iterator[Chunk],
    progress: Progress | None,
    threads: int | None,
) -> Iterator[T]:
    """Work on the next chunk while the caller writes the last, so that no core waits for a disk."""
    stopped = False

    def report(count: int) -> None:
        if stopped:
            raise InputError("The run was stopped.")
        if progress:
            progress(count)

    if threads == 1:
        yield from (work(chunk, report) for chunk in chunks)
        return
    with ThreadPoolExecutor(1, thread_name_prefix="starfathom-chunk") as fitter:
        try:
            waiting = None
            for chunk in chunks:
                waiting, last = fitter.submit(work, chunk, report), waiting
                if last:
                    yield last.result()
            if waiting:
                yield waiting.result()
        finally:
            stopped = True
