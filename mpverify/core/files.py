"""Reading text as people save it, writing files whole, and finding the files that ship with the package."""

import codecs
import os
import shutil
from collections.abc import Collection, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Final

from mpverify.core.codepages import LANGUAGES, WESTERN, is_plainly_western, likely_code_pages
from mpverify.core.diagnostics import InputError, Span, error

MAX_SOURCE_BYTES: Final = 1_000_000

_MARKS: Final = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def shipped(folder: str) -> Path:
    """The folder `spec`, `grammars` or `docs`: beside the package in a checkout, inside it in a wheel."""
    package = Path(__file__).parent.parent
    packaged = package / "data" / folder
    return packaged if packaged.is_dir() else package.parent / folder


def cache_folder() -> Path:
    """Where this user's machine keeps what mpverify can make again."""
    import platformdirs

    return platformdirs.user_cache_path("mpverify", appauthor=False)


def detect_encoding(head: bytes) -> str:
    """The encoding of a file that starts with `head`: Unicode, else its one likely code page, else Windows-1252."""
    if encoding := _unicode_encoding(head):
        return encoding
    pages = likely_code_pages(head)
    return pages[0] if len(pages) == 1 else WESTERN


def _unicode_encoding(head: bytes) -> str | None:
    """By the file's mark, or else UTF-16 or UTF-8 by its shape."""
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    sample = head[:400]
    for encoding, high_bytes in (("utf-16-le", sample[1::2]), ("utf-16-be", sample[::2])):
        if high_bytes.count(0) > len(high_bytes) * 0.7:
            return encoding
    try:
        codecs.getincrementaldecoder("utf-8")().decode(head)
    except UnicodeDecodeError:
        return None
    return "utf-8"


def encoding_remark(name: str, data: bytes) -> str:
    """What to tell the user of the file `name`, if its words were or may have been saved in a national code page."""
    if _unicode_encoding(data + b"\n") or is_plainly_western(data + b"\n"):
        return ""
    pages = likely_code_pages(data + b"\n")
    named = " or ".join(f"{LANGUAGES[page]} ({page})" for page in pages)
    if len(pages) == 1:
        return f"{name} is not Unicode. It was read as {named}. If its words look wrong, save it as CSV UTF-8."
    may_be = f" It may be {named}." if pages else ""
    return (
        f"{name} is not Unicode, and its code page is not certain.{may_be} Its words may be garbled here. "
        "Save it as CSV UTF-8 or as .xlsx."
    )


def read_bytes(path: Path, max_bytes: int = MAX_SOURCE_BYTES) -> bytes:
    try:
        with path.open("rb") as file:
            data = file.read(max_bytes + 1)
    except OSError as problem:
        raise unreadable(path, problem) from None
    if len(data) > max_bytes:
        raise error("too-large", f"the file is larger than the limit of {max_bytes:,} bytes", Span(str(path)))
    return data


def decoded(data: bytes) -> str:
    """The text of a whole file, with `\\n` ending each line."""
    text = data.decode(detect_encoding(data + b"\n"), errors="replace")
    return text.replace("\r\n", "\n").replace("\r", "\n")


def read_text(path: Path, max_bytes: int = MAX_SOURCE_BYTES) -> str:
    """The file's text, with `\\n` ending each line."""
    return decoded(read_bytes(path, max_bytes))


def unreadable(path: Path, problem: OSError) -> InputError:
    """The error for an input that the system will not open or read."""
    return error("unreadable", f"cannot read the file: {problem.strerror or problem}", Span(str(path)))


def format_of(path: Path, known: Collection[str]) -> str:
    """The extension of an output, which must be one of `known`."""
    if (extension := path.suffix.lower()) not in known:
        message = f"the extension picks the format, and `{path.suffix}` is not one"
        raise error("unknown-format", message, Span(str(path)), f"use {', '.join(known)}")
    return extension


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yield a scratch path that takes the place of `path` once the block has written it whole.

    A symbolic link stays, and its target is replaced. A file that was there hands on its permissions.
    """
    target = Path(os.path.realpath(path))
    scratch = target.parent / f".{target.stem}.{os.getpid()}.part{path.suffix}"
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        if replaces := target.exists():
            scratch.touch(0o600)  # the old file may be private
        yield scratch
        if replaces:
            shutil.copymode(target, scratch)
        scratch.replace(target)
    except OSError as problem:
        raise error("unwritable", f"cannot write the file: {problem.strerror or problem}", Span(str(path))) from None
    finally:
        with suppress(OSError):
            scratch.unlink()


def write_text(path: Path, text: str, encoding: str = "utf-8") -> None:
    """Write the file whole or not at all, with its line endings as they are in `text`."""
    with replacing(path) as scratch:
        scratch.write_text(text, encoding=encoding, newline="")
