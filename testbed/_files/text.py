"""The one place where a user's file becomes text."""

import codecs
from pathlib import Path

MAX_FILE_BYTES = 64 << 20


class InputError(ValueError):
    """A file cannot be used. The message names the file, the line if there is one, and why."""

    def __init__(self, path: Path, cause: str, line: int | None = None) -> None:
        super().__init__(f"{path}{f', line {line}' if line else ''}: {cause}")


def read_text(path: Path, *, lenient: bool = False) -> str:
    """With `lenient`, bytes that are not text become U+FFFD."""
    try:
        with path.open("rb") as file:
            data = file.read(MAX_FILE_BYTES + 1)
    except OSError as error:
        raise InputError(path, f"cannot be read ({error.strerror})") from None
    if len(data) > MAX_FILE_BYTES:
        raise InputError(path, f"is larger than the limit of {MAX_FILE_BYTES >> 20} MiB")
    is_utf16 = data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    try:
        return data.decode(
            "utf-16" if is_utf16 else "utf-8-sig", "replace" if lenient else "strict"
        )
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise InputError(path, "is not UTF-8 text; save it as UTF-8", line) from None
