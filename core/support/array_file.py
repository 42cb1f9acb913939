"""Named arrays in one checked file, which every process that reads it maps into memory.

The file is a checksum, the length of a JSON header, that header, and the arrays. Pages are loaded
when they are touched and are shared between processes. One that is written to becomes private.
"""

import json
import math
import mmap
import zlib
from collections.abc import Mapping
from pathlib import Path
from typing import BinaryIO

import numpy as np

from starfathom.core.support.arrays import Array

_WORD = 8  # bytes, of the checksum and of the header's length
_LINE = 64  # every array starts on one of the processor's cache lines
_BLOCK = 4096
_PIECE = 256 * _BLOCK


def write_arrays(path: Path, arrays: Mapping[str, Array]) -> None:
    header = json.dumps([(name, x.dtype.str, x.shape) for name, x in arrays.items()]).encode()
    with path.open("w+b") as file:
        file.write(bytes(_WORD) + len(header).to_bytes(_WORD) + header)
        for array in arrays.values():
            file.write(bytes(-file.tell() % _LINE))
            file.write(np.ascontiguousarray(array).reshape(-1).view(np.uint8).data)
        file.write(bytes(-(file.tell() - _WORD) % _BLOCK))
        checksum = _checksum(file)
        file.seek(0)
        file.write(checksum)


def map_arrays(path: Path) -> dict[str, Array]:
    """Raises ValueError if the file is damaged. The arrays outlive its removal or replacement."""
    with path.open("rb") as file:
        if file.read(_WORD) != _checksum(file):
            raise ValueError("The checksum is wrong.")
        memory = mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_COPY)
    place = 2 * _WORD + int.from_bytes(memory[_WORD : 2 * _WORD])
    arrays = {}
    for name, dtype, shape in json.loads(memory[2 * _WORD : place]):
        place += -place % _LINE
        arrays[name] = np.frombuffer(memory, dtype, math.prod(shape), place).reshape(shape)
        place += arrays[name].nbytes
    return arrays


def _checksum(file: BinaryIO) -> bytes:
    """A CRC of the blocks' sums, which is several times as fast as one of their bytes.

    The file is read and not mapped, so that pages which no fit needs never count as its memory.
    """
    file.seek(_WORD)
    piece, crc = np.empty(_PIECE, np.uint8), 1
    while count := file.readinto(piece.data):  # type: ignore[attr-defined]
        if count % _BLOCK:
            raise ValueError("The file is cut off.")
        crc = zlib.crc32(piece[:count].view("<u8").reshape(-1, _BLOCK // _WORD).sum(axis=1), crc)
    return crc.to_bytes(_WORD)
