"""The one way a file becomes text, and small helpers for reporting on that text."""

import codecs
import os
import re
import unicodedata
from collections.abc import Iterator, Sequence
from pathlib import Path

from satenv.errors import InputError
from satenv.inputs.files.code_pages import first_foreign
from satenv.inputs.files.formats import unread_bytes, unread_text
from satenv.limits import MAX_FILE_BYTES

FilePath = str | os.PathLike[str]

_BYTE_ORDER_MARKS = {  # UTF-32's marks begin with UTF-16's, so they come first
    codecs.BOM_UTF32_LE: "utf-32-le",
    codecs.BOM_UTF32_BE: "utf-32-be",
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
    codecs.BOM_UTF8: "utf-8",
}
_NUL_PATTERNS = {  # which of each four bytes are NUL where the text is ASCII
    (False, True, True, True): "utf-32-le",
    (True, True, True, False): "utf-32-be",
    (False, True, False, True): "utf-16-le",
    (True, False, True, False): "utf-16-be",
}
_SAMPLE = 4096  # bytes or characters that are enough to tell what kind of file this is
_CONTROL_CHARACTER = re.compile(r"[\x00-\x08\x0e-\x19\x1c-\x1f]")
_UNPRINTED = re.compile(r"\x1b\[[\d;]*m|[\x00-\x1f\x7f-\x9f\u200b]")  # colour codes too
_XML_ENCODING = re.compile(rb"\s*<\?xml[^>]*encoding\s*=\s*[\"']([\w.-]+)")
_URL_START = re.compile(r"[A-Za-z]{2,}://|https?:/")
_OPENING_FENCE = re.compile(r"\s*(```\w*)[ \t]*\n")


def read_text(path: FilePath, encoding: str | None = None) -> str:
    """The text of a local file, with no byte-order mark and "\\n" for every line end.

    UTF-8, UTF-16 and UTF-32 are recognised. Any other file is read in `encoding` if that is
    given, or else in the encoding its XML declaration names, or else as Western European
    (cp1252) where that gives plausible text.
    """
    return as_text(read_bytes(path), path, encoding)


def as_text(raw: bytes, path: FilePath, encoding: str | None) -> str:
    """As `read_text`, for a file that has been read. A format that has no reader is named."""
    text = any_text(raw, path, encoding)
    if format_and_cure := unread_text(text):
        raise InputError(f"{path}: this file is {format_and_cure}. It reads {quoted(text, 200)}.")
    return text


def any_text(raw: bytes, path: FilePath, encoding: str | None) -> str:
    """The text of a file, whatever format that text is in."""
    if format_and_cure := unread_bytes(raw):
        raise InputError(f"{path}: this file is {format_and_cure}.")
    text = decode(raw, path, encoding).replace("\ufeff", "")  # joined files hold several marks
    text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    text = _unfenced(text.rstrip("\x1a\x00").replace("\x00", " "))  # DOS and fixed-width padding
    if not text or text.isspace():
        raise InputError(f"{path}: the file is empty. Export or download it again.")
    return text


def lines(text: str) -> Iterator[str]:
    """Each line with its line end, without a second copy of the whole text."""
    return (match[0] for match in re.finditer(r".*\n|.+", text))


def clean_name(text: str) -> str:
    """A name with composed accents, single spaces, and no control codes or broken characters."""
    if not text.isprintable():
        text = _UNPRINTED.sub(" ", text)
    if not text.isascii():
        text = unicodedata.normalize("NFC", text.encode(errors="replace").decode())
    return " ".join(text.split())


def quoted(value: object, width: int = 80) -> str:
    """The start of a value on one line, in quotes, for a message."""
    text = " ".join(str(value).lstrip()[: 4 * width].split())
    return repr(text if len(text) <= width else text[:width] + "...")


def listed(items: Sequence[object], most: int = 5) -> str:
    """The first few items and a count of the rest, for a message."""
    rest = f" and {len(items) - most:,} more" if len(items) > most else ""
    return ", ".join(map(str, items[:most])) + rest


def counted(count: int, noun: str) -> str:
    """A count with its noun, such as "1 row" or "1,200 rows"."""
    return f"{count:,} {noun}" if count == 1 else f"{count:,} {noun}s"


def read_bytes(path: FilePath) -> bytes:
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"{quoted(path)} is not a path. Give the name of a file.")
    if _URL_START.match(str(path)):
        raise InputError(f"{path}: addresses are not fetched. Download the file and give its path.")
    try:
        file = Path(path).expanduser()
        if file.is_dir():
            raise IsADirectoryError
        size = file.stat().st_size
        if size <= MAX_FILE_BYTES:
            with file.open("rb") as stream:
                raw = stream.read() if size else stream.read(MAX_FILE_BYTES + 1)  # a pipe has none
            if len(raw) <= MAX_FILE_BYTES:
                return raw
    except FileNotFoundError:
        where = "" if file.is_absolute() else f" in {Path.cwd()}"
        raise InputError(f"{path}: there is no such file{where}. Check the path.") from None
    except IsADirectoryError:
        raise InputError(f"{path}: this is a folder. Give a file inside it.") from None
    except (OSError, ValueError, RuntimeError) as error:
        cause = getattr(error, "strerror", None) or error
        raise InputError(f"{path}: cannot be read ({cause}). Check the path.") from None
    limit = MAX_FILE_BYTES // 2**20
    raise InputError(f"{path}: larger than {limit} MiB, the limit for a file. Split or trim it.")


def decode(raw: bytes, path: FilePath, encoding: str | None) -> str:
    """The characters of the bytes, in the encoding that `read_text` describes."""
    if encoding is not None and not _is_encoding(encoding):
        raise InputError(f"encoding={encoding!r} is not known. Give one such as 'cp1251' or 'gbk'.")
    for mark, codec in _BYTE_ORDER_MARKS.items():
        if raw.startswith(mark):
            return _decode_as(raw, codec, path, "Save it again as UTF-8.")
    sample = raw[:_SAMPLE]
    mostly_nul = tuple(sample[i::4].count(0) > len(sample) / 8 for i in range(4))
    for nuls, codec in _NUL_PATTERNS.items():
        if mostly_nul == nuls:
            return _decode_as(raw, codec, path, "Save it again as UTF-8.")
    controls = _CONTROL_CHARACTER.findall(sample.rstrip(b"\x00").decode("latin-1"))
    if len(controls) > 2 + len(sample) / 20:
        raise InputError(f"{path}: this is a binary file, not text. Export the data as text.")
    try:
        return raw.decode()
    except UnicodeDecodeError:
        declaration = _XML_ENCODING.match(sample)
    if encoding is None and declaration and _is_encoding(declaration[1].decode()):
        encoding = declaration[1].decode()
    if encoding is None:
        return _decode_western(raw, path)
    return _decode_as(raw, encoding, path, "Give its code page as encoding=, or save it as UTF-8.")


def _decode_as(raw: bytes, codec: str, path: FilePath, cure: str) -> str:
    try:
        return raw.decode(codec)
    except UnicodeError as error:
        line = raw.count(b"\n", 0, getattr(error, "start", 0)) + 1
        raise InputError(f"{path}, line {line}: the text is not valid {codec}. {cure}") from None


def _decode_western(raw: bytes, path: FilePath) -> str:
    text = raw.decode("cp1252", errors="replace")
    foreign_at = first_foreign(text)
    if foreign_at is None:
        return text
    line = text.count("\n", 0, foreign_at) + 1
    raise InputError(
        f"{path}, line {line}: the text is neither UTF-8 nor plainly Western European. Save it "
        "as UTF-8, or give its code page, such as encoding='cp1252', 'cp1251', 'cp1253', "
        "'gbk', 'big5', 'cp932' or 'cp949'."
    )


def _is_encoding(name: str) -> bool:
    try:
        "a".encode(name)
    except (LookupError, TypeError, ValueError):
        return False
    return True


def _unfenced(text: str) -> str:
    """The text without the Markdown code fence it was copied with. Lines keep their numbers."""
    fence = _OPENING_FENCE.match(text)
    if fence is None:
        return text
    return text[: fence.start(1)] + text[fence.end(1) :].rstrip().removesuffix("```")
