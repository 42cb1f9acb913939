"""Knowing a lack of memory, under each of the names that libraries give it."""

import errno
import mmap
import re

OUT_OF_MEMORY = (
    "There is not enough memory, and no output was written. A fit needs about 1 GB. Allow it more, "
    "or try --threads 1; a VOTable needs far more than the same table as FITS or Parquet."
)
_SIGNS = re.compile(
    r"(?i)out of memory|(cannot|could not|unable to|failed to) (allocate|map|launch)|bad_alloc"
    r"|can't (start new thread|allocate)|memory allocation failed|failed to (create|spawn) thread"
)


def is_out_of_memory(error: BaseException | None) -> bool:
    """It may come as an ImportError, for a library, or as a RuntimeError, for a thread."""
    while error is not None:
        if isinstance(error, MemoryError) or getattr(error, "errno", None) == errno.ENOMEM:
            return True
        if _SIGNS.search(str(error)):
            return True
        error = error.__cause__ or error.__context__
    return False


def require_room(size: int) -> None:
    """Raise unless so many bytes can be had, ahead of a library that would abort without them."""
    mmap.mmap(-1, size).close()
