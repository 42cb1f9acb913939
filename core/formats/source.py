"""Where a catalogue's bytes come from: a file on this machine, or a visitor's upload."""

import bz2
import codecs
import gzip
import io
import lzma
import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property, partial
from itertools import islice
from pathlib import Path
from typing import IO, Any

from starfathom.core.support.errors import InputError
from starfathom.core.support.files import encoding_of, read_bytes

LARGEST_UPLOAD = 200_000_000  # bytes, both as it is sent and unpacked
MOST_UPLOADED_ROWS = 2_000_000
_LONGEST_LINE = 1_000_000
_HEAD = 65_536
_PACKINGS: dict[bytes, Callable[..., Any]] = {
    b"\x1f\x8b": gzip.open,
    **{b"BZh%d" % level: bz2.open for level in range(1, 10)},
    b"\xfd7zXZ": lzma.open,
}


def _as_latin(fault: Any) -> tuple[str, int]:
    return fault.object[fault.start : fault.end].decode("cp1252", "replace"), fault.end


codecs.register_error("starfathom-latin", _as_latin)


@dataclass(frozen=True, eq=False)
class Source:
    name: str
    content: Path | bytes
    # The files beside it, among which its ReadMe may be. An upload has only what came with it.
    beside: Callable[[], Mapping[str, Path | bytes]] = dict
    limited: bool = False

    @property
    def file_name(self) -> str:
        """Without its folder, or the ending that compression added."""
        return re.sub(r"(?i)\.(gz|bz2|xz)$", "", Path(self.name).name)

    @property
    def is_packed(self) -> bool:
        with self._stored() as file:
            return file.read(6).startswith(tuple(_PACKINGS))

    @cached_property
    def head(self) -> bytes:
        with self.open() as file:
            return file.read(_HEAD)

    @cached_property
    def head_text(self) -> str:
        return re.sub(r"\r\n?", "\n", self.head.decode(encoding_of(self.head), "ignore"))

    def neighbours(self) -> list["Source"]:
        return [Source(*entry, self.beside, self.limited) for entry in self.beside().items()]

    def open(self) -> IO[bytes]:
        """The bytes, unpacked if they are compressed."""
        with self._stored() as file:
            start = file.read(6)
        for mark, unpack in _PACKINGS.items():
            if start.startswith(mark):
                stored = self.content
                return unpack(io.BytesIO(stored) if isinstance(stored, bytes) else stored, "rb")
        return self._stored()

    def seekable(self) -> str | io.BytesIO:
        """A path or a buffer, for the libraries that jump about in a file."""
        if isinstance(self.content, Path) and not self.is_packed:
            return str(self.content.resolve())
        with self.open() as file:
            return io.BytesIO(file.read())

    def lines(self) -> Iterator[str]:
        """Text, by its byte-order mark or else as UTF-8, with any stray byte as Latin-1."""
        encoding = encoding_of(self.head)
        errors = "starfathom-latin" if encoding == "utf-8-sig" else "strict"
        with io.TextIOWrapper(self.open(), encoding, errors) as text:
            for line in iter(partial(text.readline, _LONGEST_LINE), ""):
                if len(line) == _LONGEST_LINE:
                    raise InputError(f"{self.name} is not a table: it has an endless line.")
                yield line

    def _stored(self) -> IO[bytes]:
        if isinstance(self.content, bytes):
            return io.BytesIO(self.content)
        try:
            return self.content.open("rb")
        except OSError as error:
            raise InputError(f"Cannot read {self.name}: {error.strerror}.") from None


def file_source(path: str | Path) -> Source:
    """A file, or a folder from CDS, which is read through its ReadMe."""
    name, path = str(path), Path(path)
    folder = path if path.is_dir() else path.parent

    def beside() -> dict[str, Path]:
        try:
            return {str(entry): entry for entry in sorted(folder.iterdir()) if entry.is_file()}
        except OSError:
            return {}

    if path.is_dir():
        readme = next((entry for entry in beside().values() if is_readme(entry.name)), None)
        if readme is None:
            raise InputError(f"{name} is a folder, and has no ReadMe. Name a file in it.")
        return Source(str(readme), readme, beside)
    # A pipe can be read only once.
    return Source(name, path if path.is_file() else read_bytes(path), beside)


def uploaded_source(files: Mapping[str, bytes]) -> Source:
    """One table, or a ReadMe with its tables. Nothing on the server's disc is looked at."""
    if sum(map(len, files.values())) > LARGEST_UPLOAD:
        raise too_large("The upload")
    tables = [name for name in files if not is_readme(name)]
    if len(tables) > 1 and len(tables) == len(files):
        raise InputError("Give one table at a time, or a CDS table together with its ReadMe.")
    name = tables[0] if len(tables) == 1 else next(filter(is_readme, files))
    return Source(name, files[name], lambda: files, limited=True)


def is_readme(name: str) -> bool:
    return Path(name).name.lower().startswith("readme")


def require_within_limits(source: Source) -> None:
    """Refuse an upload that unpacks to too much, before any of it is parsed."""
    if source.limited and source.is_packed:
        with source.open() as file:
            size = 0
            while block := file.read(1 << 22):
                if (size := size + len(block)) > LARGEST_UPLOAD:
                    raise too_large(f"Unpacked, {source.name}")


def require_few_lines(source: Source) -> None:
    """Refuse an upload of text with too many rows, long before they could all be parsed."""
    if source.limited:
        with source.open() as file:
            lines = sum(block.count(b"\n") for block in iter(partial(file.read, 1 << 22), b""))
        if lines > MOST_UPLOADED_ROWS:
            filled = (text for text in source.lines() if text[0] not in "#\\\n")
            if next(islice(filled, MOST_UPLOADED_ROWS + 1, None), None):
                raise too_long(source.name)


def too_large(what: str) -> InputError:
    return InputError(
        f"{what} is larger than the page's limit of {LARGEST_UPLOAD / 1e6:g} MB. "
        "The command line, starfathom fit, has no limit."
    )


def too_long(name: str) -> InputError:
    return InputError(
        f"{name} has more rows than the page's limit of {MOST_UPLOADED_ROWS:,}. "
        "The command line, starfathom fit, has no limit."
    )
