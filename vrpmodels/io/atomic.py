"""Writing a file whole or not at all."""

import os
import secrets
from os import PathLike
from pathlib import Path

from vrpmodels.errors import InputError


def write_atomically(path: str | PathLike[str], content: str | bytes) -> None:
    """Replace ``path`` in one step, so that a crash or a full disk leaves the old file as it was."""
    target = Path(os.path.realpath(path))
    data = content.encode("utf-8", errors="replace") if isinstance(content, str) else content
    require_writable(path)  # renaming would replace a read-only file too
    try:
        if _is_stream(Path(path)):
            Path(path).write_bytes(data)
        else:
            _replace(target, data)
    except OSError as error:
        raise _unwritable(path, error.strerror) from None


def require_writable(path: str | PathLike[str]) -> None:
    """Fail if ``path`` cannot be written, as before a long run. Nothing is left behind."""
    target = Path(os.path.realpath(path))
    try:
        if target.is_dir():
            raise _unwritable(path, "it is a folder")
        if target.exists() and not os.access(target, os.W_OK):
            raise _unwritable(path, "it is read-only")
        if not _is_stream(Path(path)):
            probe = _neighbour(target)
            probe.touch(exist_ok=False)
            probe.unlink()
    except FileNotFoundError:
        raise _unwritable(path, f"there is no folder {Path(path).parent}") from None
    except OSError as error:
        raise _unwritable(path, error.strerror) from None


def _replace(target: Path, data: bytes) -> None:
    draft = _neighbour(target)
    try:
        with draft.open("xb") as file:
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        if target.exists():
            draft.chmod(target.stat().st_mode & 0o777)
        draft.replace(target)
    finally:
        draft.unlink(missing_ok=True)


def _is_stream(path: Path) -> bool:
    """A pipe or a device must be written to, never replaced."""
    return path.is_fifo() or path.is_char_device()


def _neighbour(target: Path) -> Path:
    return target.parent / f".vrpmodels-{secrets.token_hex(6)}.tmp"


def _unwritable(path: str | PathLike[str], reason: str | None) -> InputError:
    return InputError(f"{path} cannot be written: {reason}. Choose another path.")
