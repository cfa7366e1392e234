"""Writing tables as CSV or JSON. Either every file is written whole, or none is touched."""

import csv
import errno
import io
import json
import os
import secrets
import shutil
import unicodedata
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from app.commands.terminal import printable

_FORMULA_STARTS = ("=", "+", "-", "@")


def as_csv(columns: Sequence[str], rows: Sequence[Mapping[str, Any]]) -> bytes:
    out = io.StringIO()
    writer = csv.writer(out, quoting=csv.QUOTE_NONNUMERIC)
    out.write(",".join(columns) + "\r\n")
    writer.writerows([_cell(row.get(column)) for column in columns] for row in rows)
    text = out.getvalue()
    # Excel takes a file for UTF-8 only if it has the byte-order mark, which trips some other readers.
    return text.encode("utf-8" if text.isascii() else "utf-8-sig")


def _cell(value: object) -> object:
    """A spreadsheet runs text that starts as a formula does, unless an apostrophe comes first."""
    if isinstance(value, list | tuple):
        value = ".".join(map(str, value))
    if isinstance(value, bool):
        return "true" if value else "false"
    if not isinstance(value, str):
        return value
    text = printable(value)
    return f"'{text}" if unicodedata.normalize("NFKC", text).lstrip().startswith(_FORMULA_STARTS) else text


def as_json(document: Mapping[str, Any]) -> bytes:
    return json.dumps(document, indent=1, allow_nan=False).encode() + b"\n"


def check_writable(path: Path) -> None:
    """Raise before the work what `write_all` would raise after it."""
    real = path.resolve()
    if not real.parent.is_dir():
        raise OSError(errno.ENOENT, "Its folder does not exist", str(path))
    if real.exists() and not real.is_file():
        raise OSError(errno.EINVAL, "It is not a plain file", str(path))
    if not os.access(real.parent, os.W_OK) or (real.exists() and not os.access(real, os.W_OK)):
        raise OSError(errno.EACCES, "It cannot be written", str(path))


def write_all(contents: Mapping[Path, bytes]) -> None:
    """Each is first written beside its place, and they are moved there only when all are complete."""
    drafts: dict[Path, Path] = {}
    try:
        for path, content in contents.items():
            real = path.resolve()
            drafts[real] = real.with_name(f".fx-pricing-{secrets.token_hex(8)}")
            try:
                with drafts[real].open("xb") as file:
                    if real.exists():
                        shutil.copymode(real, drafts[real])
                    file.write(content)
                    file.flush()
                    os.fsync(file.fileno())
            except OSError as error:
                raise OSError(error.errno, error.strerror, str(path)) from None
        for real, draft in drafts.items():
            draft.replace(real)
    finally:
        for draft in drafts.values():
            draft.unlink(missing_ok=True)
