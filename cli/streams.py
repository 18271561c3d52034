"""Standard output and error, which show the library's notices and cannot stop the work."""

import errno
import io
import logging
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

from .console import say, warn


def tolerant(stream: Any) -> Any:
    """A stream that outlives its reader, such as `head`, and takes labels in any encoding."""
    if reconfigure := getattr(stream, "reconfigure", None):
        reconfigure(errors="backslashreplace")
    return _Tolerant(stream or io.StringIO())


def print_utf8(text: str) -> None:
    """For the text of a file, which must not depend on the console's encoding."""
    if buffer := getattr(sys.stdout, "buffer", None):
        sys.stdout.flush()
        _Tolerant(buffer).write(text.encode())
    else:
        sys.stdout.write(text)


@contextmanager
def noticing() -> Iterator[None]:
    """Print what the library logs as the commands print their own lines."""
    logger, handler = logging.getLogger("beliefgraph"), _Console()
    level = logger.level
    logger.setLevel(logging.INFO)
    logger.addHandler(handler)
    try:
        yield
    finally:
        logger.removeHandler(handler)
        logger.setLevel(level)


class _Console(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        (warn if record.levelno >= logging.WARNING else say)(record.getMessage())


class _Tolerant:
    def __init__(self, stream: Any) -> None:
        self._stream = stream

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)

    def write(self, content: str | bytes) -> int:
        with self._reader_may_leave():
            self._stream.write(content)
        return len(content)

    def flush(self) -> None:
        with self._reader_may_leave():
            self._stream.flush()

    @contextmanager
    def _reader_may_leave(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            if not isinstance(error, BrokenPipeError) and error.errno != errno.EINVAL:  # Windows
                raise
            with suppress(OSError), open(os.devnull, "wb") as nowhere:  # for the flush at exit
                os.dup2(nowhere.fileno(), self._stream.fileno())
