"""Telling a damaged file from a bug of ours.

A wrong byte can make a parser raise almost anything, so an exception's type says little. What
tells is where it was raised. Code of ours that relies on the shape of what a parser returns must
check that shape itself, and raise `damaged`.
"""

import traceback
from collections.abc import Iterator
from contextlib import contextmanager

from starfathom.core.support.errors import InputError

# The modules that are handed a file's bytes. The rest of Arrow only computes for us.
_PARSERS = (
    *("astropy", "json", "openpyxl", "pyarrow._parquet", "pyarrow.parquet"),
    *("dustmaps", "h5py"),
    *("_compression", "bz2", "compression", "gzip", "lzma", "tarfile", "zipfile"),
)


def is_damage(error: Exception) -> bool:
    """Whether the bytes could not be had or decoded, or a parser that we called failed on them."""
    if isinstance(error, OSError | UnicodeError):
        return True
    if isinstance(error, ImportError):
        return False
    frames = [frame for frame, _ in traceback.walk_tb(error.__traceback__)]
    for frame in reversed(frames):
        module = f"{frame.f_globals.get('__name__')}."
        if module.startswith("starfathom."):
            return False
        if any(module.startswith(f"{parser}.") for parser in _PARSERS):
            return True
    return False


def damaged(name: str, cause: str | Exception) -> InputError:
    text = " ".join(str(cause).split())[:200].rstrip(".") or type(cause).__name__
    if isinstance(cause, MemoryError):  # a wrong size in a header asks for too much, too
        return InputError(f"{name} is too large for this machine's memory, or damaged: {text}.")
    return InputError(f"{name} is cut off or damaged: {text}.")


@contextmanager
def reading(name: str) -> Iterator[None]:
    """Damage to the named file becomes an InputError. Our own bugs stay what they are."""
    try:
        yield
    except InputError:
        raise
    except Exception as error:
        if not is_damage(error):
            raise
        raise damaged(name, error) from error
