import csv
import errno
import os
import tempfile
import types

import pytest

from baselines.writing import atomic_write, check_writable, write_csv
from satenv.errors import InputError


def test_a_failure_leaves_the_old_file_and_no_other(tmp_path):
    path = tmp_path / "plan.csv"
    path.write_text("old")

    def fail():
        with atomic_write(path) as stream:
            stream.write("new")
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        fail()
    assert path.read_text() == "old"
    assert list(tmp_path.iterdir()) == [path]


@pytest.mark.skipif(os.name != "posix", reason="permissions and links as on Unix")
def test_permissions_and_links_are_as_after_a_plain_write(tmp_path):
    plain, path, link = tmp_path / "plain", tmp_path / "atomic", tmp_path / "link"
    plain.write_text("")
    with atomic_write(path) as stream:
        stream.write("one")
    assert path.stat().st_mode == plain.stat().st_mode
    path.chmod(0o640)
    link.symlink_to(path)
    with atomic_write(link, "wb") as stream:
        stream.write(b"two")
    assert (path.read_text(), path.stat().st_mode & 0o777) == ("two", 0o640)
    assert link.is_symlink()


def test_an_unwritable_place_is_named_beforehand(tmp_path):
    with pytest.raises(InputError, match="does not exist"):
        check_writable(tmp_path / "absent" / "plan.csv")
    with pytest.raises(InputError, match="folder"):
        write_csv(tmp_path, [{"a": 1}])
    check_writable(tmp_path / "plan.csv")
    assert not list(tmp_path.iterdir())


def test_a_refusal_is_not_retried_as_on_windows(tmp_path, monkeypatch):
    """There `os.access` ignores a folder's permissions, so `tempfile` tries name after name."""
    attempts = []

    def refuse(path, *arguments, **keywords):
        attempts.append(path)
        raise PermissionError(errno.EACCES, "Access is denied")

    windows = types.SimpleNamespace(**vars(os) | {"name": "nt", "open": refuse})
    with monkeypatch.context() as patch:
        patch.setattr(tempfile, "_os", windows)
        patch.setattr(tempfile, "_O_TMPFILE_WORKS", False, raising=False)
        patch.setattr(tempfile, "TMP_MAX", 100)
        patch.setattr(os, "open", refuse)
        with pytest.raises(InputError, match="Access is denied"):
            check_writable(tmp_path / "plan.csv")
    assert len(attempts) == 1


def test_csv_keeps_formulas_as_text_and_numbers_as_numbers(tmp_path):
    path = tmp_path / "plan.csv"
    write_csv(path, [{"name": "=1+1", "cost": -1.5}, {"name": " @é,\n", "-note": "fine"}])
    with path.open(encoding="utf-8", newline="") as stream:
        assert list(csv.reader(stream)) == [
            ["name", "cost", "'-note"],
            ["'=1+1", "-1.5", ""],
            ["' @é,\n", "", "fine"],
        ]
