"""Printing in an encoding that lacks some characters, as redirected output has on Windows."""

import codecs
import io
import sys

_ERROR_HANDLER = "satenv-plain"
_PLAIN_FORMS = {"α": "alpha", "δ": "delta", "µ": "u", "–": "-", "†": "*", "‡": "**", "°": " deg"}


def tolerate_narrow_encodings() -> None:
    """Make the standard streams spell out or escape each character that they cannot encode."""
    codecs.register_error(_ERROR_HANDLER, _plain_form)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors=_ERROR_HANDLER)


def _plain_form(error: UnicodeError) -> tuple[str, int]:
    if not isinstance(error, UnicodeEncodeError):
        raise error
    text = error.object[error.start : error.end].translate(str.maketrans(_PLAIN_FORMS))
    return text.encode("ascii", "backslashreplace").decode("ascii"), error.end
