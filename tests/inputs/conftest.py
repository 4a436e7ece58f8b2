import itertools
import json

import pytest


@pytest.fixture
def save(tmp_path):
    """Writes text, bytes or a JSON value to a new file whose name says nothing of its format."""
    numbers = itertools.count(1)

    def write(content, encoding="utf-8"):
        path = tmp_path / f"input{next(numbers)}.dat"
        if not isinstance(content, str | bytes):
            content = json.dumps(content)
        path.write_bytes(content if isinstance(content, bytes) else content.encode(encoding))
        return path

    return write
