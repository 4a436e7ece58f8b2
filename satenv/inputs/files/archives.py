"""The members of a zip archive, in memory and within the limit for a file."""

import io
import zipfile

from satenv import limits
from satenv.errors import InputError
from satenv.inputs.files.text import quoted


def unzip(raw: bytes, source: str) -> dict[str, bytes]:
    """Each file by its name in the archive, less the copies of attributes that macOS adds."""
    try:
        with zipfile.ZipFile(io.BytesIO(raw)) as archive:
            entries = [
                entry
                for entry in archive.infolist()
                if not entry.is_dir() and not _is_macos_attributes(entry.filename)
            ]
            if sum(entry.file_size for entry in entries) <= limits.MAX_FILE_BYTES:
                return {entry.filename: _member(archive, entry) for entry in entries}
    except Exception as error:  # each decompressor has errors of its own
        raise InputError(
            f"{source}: the zip archive or workbook cannot be unzipped ({quoted(error)}). "
            "Save it again with no password, or if it is cut short, download it again."
        ) from None
    raise InputError(
        f"{source}: larger than {limits.MAX_FILE_BYTES // 2**20} MiB once unzipped, the limit for "
        "a file. Split or trim it."
    )


def _is_macos_attributes(path: str) -> bool:
    return path.rpartition("/")[2].startswith("._")


def _member(archive: zipfile.ZipFile, entry: zipfile.ZipInfo) -> bytes:
    if entry.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        raise ValueError("only Deflate is read")  # zipfile does not bound the others' output
    with archive.open(entry) as stream:
        return stream.read(entry.file_size + 1)  # bounded, as the stated size may be false
