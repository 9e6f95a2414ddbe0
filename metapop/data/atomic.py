"""Saving so that a crash leaves either the old file or the new one, never half of one."""

import os
import secrets
import shutil
import stat
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from ..errors import InputError


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A path to write to, which takes the place of `path` once the block has ended well."""
    path = path.resolve()
    draft = path.with_name(f"~{secrets.token_hex(4)}{path.suffix}")
    try:
        if path.exists() and not path.is_file():
            raise InputError(path.name, "This is not an ordinary file. Choose another name.")
        if not path.parent.is_dir():
            raise InputError(path.name, f'There is no folder "{path.parent}". Choose another.')
        # Linux and macOS would replace it regardless, where Windows would refuse only at the end.
        if path.exists() and not path.stat().st_mode & (stat.S_IWUSR | stat.S_IWGRP | stat.S_IWOTH):
            raise InputError(
                path.name, "This file is read-only. Choose another name, or make it writable."
            )
        yield draft
        with draft.open("r+b") as written:
            os.fsync(written.fileno())
        if path.exists():
            shutil.copymode(path, draft)
        draft.replace(path)
    except OSError as error:
        raise InputError(
            path.name,
            f"This could not be saved: {error.strerror or error}. Close it in other programs, or "
            "choose another folder.",
        ) from None
    finally:
        _discard(draft)


def _discard(draft: Path) -> None:
    """Quietly, so that the reason why the save failed is the error that is seen."""
    with suppress(OSError):
        # Windows will not delete a read-only file.
        draft.chmod(stat.S_IRUSR | stat.S_IWUSR)
    with suppress(OSError):
        draft.unlink()


def write_text(path: Path, content: str, encoding: str = "utf-8") -> None:
    with replacing(path) as draft:
        draft.write_text(content, encoding=encoding, newline="")
