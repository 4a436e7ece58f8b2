"""Every reader, with the checks of arguments and the safe writing that go with them."""

from satenv.errors import checked_count, refuse_masked, require_extra, suggestion
from satenv.inputs.files.documents import parse_json
from satenv.inputs.files.text import FilePath, counted, read_text
from satenv.inputs.files.writing import (
    atomic_write,
    check_writable,
    make_folder,
    write_columns,
    write_csv,
    write_rows,
)
from satenv.inputs.ground.earth import earth_picture

__all__ = [
    "FilePath", "atomic_write", "check_writable", "checked_count", "counted", "earth_picture",
    "make_folder", "parse_json", "read_text", "refuse_masked", "require_extra", "suggestion",
    "write_columns", "write_csv", "write_rows",
]  # fmt: skip
