"""A table's file as delimited text, whether it was saved as text or as a workbook."""

from collections.abc import Mapping
from pathlib import Path

from satenv.errors import InputError
from satenv.inputs.files.archives import unzip
from satenv.inputs.files.formats import OFFICE, ZIP
from satenv.inputs.files.text import FilePath, as_text, listed, quoted, read_bytes
from satenv.inputs.files.workbooks import IsHeader, is_workbook, read_sheet

Content = bytes | Mapping[str, bytes]  # a file, or the members of a zip archive


def read_content(path: FilePath) -> Content:
    raw = read_bytes(path)
    return unzip(raw, str(path)) if raw.startswith(ZIP) else raw


def read_table(path: FilePath, encoding: str | None, is_header: IsHeader) -> tuple[str, str]:
    """The text, and what to call it in a message. `is_header` picks among a workbook's sheets."""
    return as_table(read_content(path), str(path), encoding, is_header)


def as_table(
    content: Content, source: str, encoding: str | None, is_header: IsHeader
) -> tuple[str, str]:
    """As `read_table`, for a file that has been read."""
    if isinstance(content, bytes):
        if not content.startswith(OFFICE):
            return as_text(content, source, encoding), source
    elif not is_workbook(content):
        raise InputError(f"{source}: this file is {_archive_kind(content)}.")
    return read_sheet(content, source, is_header)


def _archive_kind(members: Mapping[str, bytes]) -> str:
    if "word/document.xml" in members or "content.xml" in members:
        return "a text document (.docx, .odt). Copy its table into a workbook"
    if any(name.endswith(".iwa") for name in members):
        return "an Apple Numbers or Pages document. Export it as .xlsx or CSV"
    if any(name.endswith(".gdbtable") for name in members):
        return "an Esri file geodatabase. Export the layer as a GeoPackage"
    names = listed([quoted(name) for name in members]) or "nothing"
    return f"a zip archive of {names}. Unzip it, and give the file that has the data"


def files_in(path: Path) -> list[Path]:
    """The file, or all those of a folder such as a Zarr store."""
    return sorted(filter(Path.is_file, path.rglob("*"))) if path.is_dir() else [path]
