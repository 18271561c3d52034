"""From a file's bytes to UTF-8, whatever compressed or encoded them."""

import codecs
import gzip
import io
import re
import zlib
from pathlib import Path

MOST_BYTES = 4 * 2**30

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
# Decoding with "surrogateescape" turns each byte that is not UTF-8 into one of these.
_STRAY = re.compile("[\udc80-\udcff]")
_NOT_WESTERN = re.compile(
    "[\udc81\udc8d\udc8f\udc90\udc9d]|(?=[^\x00-\x7f]{0,2}[\udc80-\udcff])[^\x00-\x7f]{3}"
)


def check_file(path: Path) -> None:
    if path.is_dir():
        raise ValueError(f"{path} is a folder; name a file in it")
    if not path.exists():
        raise ValueError(f"{path} does not exist; check the name and the folder")
    _check_size(path, path.stat().st_size)


def read_bytes(path: Path, may_be_empty: bool = False) -> bytes:
    """The content, unpacked if it is gzip."""
    check_file(path)
    data = path.read_bytes()
    if data.startswith(b"\x1f\x8b"):
        try:
            with gzip.open(io.BytesIO(data)) as packed:
                parts, size = [], 0
                while part := packed.read(2**26):
                    parts.append(part)
                    _check_size(path, size := size + len(part))
        except (OSError, EOFError, zlib.error) as error:
            raise ValueError(f"{path} is a damaged gzip file ({error}); pack it again") from None
        data = b"".join(parts)
    if not may_be_empty and (not data or data.isspace()):
        raise ValueError(f"{path} is empty; save or export it again")
    return data


def to_utf8(data: bytes, path: Path, encoding: str | None, notes: list[str]) -> bytes:
    """Recode by the byte-order mark, else `encoding`, else as UTF-8 or Windows-1252."""
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), encoding)
    head = data[:2000]
    if encoding is None and head.count(0) > len(head) / 4:
        encoding = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    if encoding is not None:
        try:
            return data.decode(encoding).encode()
        except LookupError:
            raise ValueError(f"unknown encoding {encoding!r}; use a name such as cp1250") from None
        except UnicodeError:
            raise ValueError(f"{path} is not {encoding} text; save it as UTF-8") from None
    if data.isascii():
        return data
    text = data.decode("utf-8", "surrogateescape")
    if not (stray := _STRAY.search(text)):
        return data
    if foreign := _NOT_WESTERN.search(text, max(stray.start() - 2, 0)):
        line = text.count("\n", 0, foreign.start()) + 1
        raise ValueError(
            f"{path}, line {line}: the text encoding is neither UTF-8 nor Western European; save "
            "it as UTF-8, or name the code page, such as --encoding cp1251"
        )
    notes.append(
        f"{path.name} is not UTF-8, so it was read as Windows-1252. If labels look wrong, name "
        "the code page with --encoding."
    )
    return _STRAY.sub(lambda byte: bytes([ord(byte[0]) - 0xDC00]).decode("cp1252"), text).encode()


def _check_size(path: Path, size: int) -> None:
    if size > MOST_BYTES:
        raise ValueError(
            f"{path} holds more than the limit of {MOST_BYTES / 2**30:g} GiB; keep fewer steps"
        )


def check_cells(source: object, cells: int) -> None:
    """Refuse a table before it is unpacked, at 8 bytes a cell."""
    if cells * 8 > MOST_BYTES:
        raise ValueError(
            f"{source} unpacks to more than the limit of {MOST_BYTES / 2**30:g} GiB; keep fewer "
            "steps or columns"
        )
