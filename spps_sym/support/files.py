"""Reading and writing users' files, with errors that name the file."""

import codecs
import contextlib
import os
import secrets
from pathlib import Path

from ..errors import InputError

_MOST_LINKS = 40
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def _path(path: object) -> Path:
    if not isinstance(path, str | os.PathLike) or "\0" in str(path):
        raise InputError(f"a file name is needed, not {path!r}")
    return Path(path)


def read_text(path: str | os.PathLike[str], largest: int) -> str:
    """The text in whichever encoding an editor saved it, with Unix line ends."""
    try:
        with _path(path).open("rb") as stream:
            data = stream.read(min(os.fstat(stream.fileno()).st_size or largest, largest) + 1)
            too_large = len(data) > largest
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}; check the name") from None
    if too_large:
        raise InputError(f"{path} is larger than the limit of {largest:,} bytes; check the name")
    marked = [encoding for mark, encoding in _MARKS if data.startswith(mark)]
    unmarked = (
        ["utf-16-be" if data[:1] == b"\0" else "utf-16-le"]
        if b"\0" in data
        else ["utf-8", "cp1252"]
    )
    for encoding in marked[:1] or unmarked:
        try:
            return data.decode(encoding).replace("\r\n", "\n").replace("\r", "\n")
        except UnicodeError:
            continue
    raise InputError(f"{path} is not a text file; save it as UTF-8")


def _is_stream(path: Path) -> bool:
    """Whether it names a device, a pipe, or a file that is open already, as /dev/stdout does."""
    for _ in range(_MOST_LINKS):
        folder = Path(os.path.realpath(path.parent))
        if folder.name == "fd" and folder.parts[1] in ("dev", "proc"):
            return True
        if not path.is_symlink():
            break
        path = folder / path.readlink()
    return path.is_char_device() or path.is_fifo()


def write_atomically(path: str | os.PathLike[str], content: str | bytes) -> None:
    """A failure leaves any earlier file as it was."""
    target = Path(os.path.realpath(_path(path)))
    data = content.encode() if isinstance(content, str) else content
    draft = target.parent / f".spps-{secrets.token_hex(8)}.tmp"
    try:
        if _is_stream(Path(path)):
            with Path(path).open("ab") as stream:
                stream.write(data)
            return
        mode = target.stat().st_mode if target.is_file() else None
        # Replacing a file needs only the right to write to its folder.
        if mode is not None and not (mode & 0o222 and os.access(target, os.W_OK)):
            raise InputError(f"{path} is read-only; make it writable, or choose another name")
        with draft.open("xb") as stream:
            stream.write(data)
            stream.flush()
            os.fsync(stream.fileno())
        if mode is not None:
            draft.chmod(mode)
        draft.replace(target)
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}; choose another place") from None
    finally:
        with contextlib.suppress(OSError):
            draft.unlink()
