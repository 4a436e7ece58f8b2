import gzip

import pytest

from satenv.errors import InputError
from satenv.inputs.files.text import read_text
from satenv.limits import MAX_FILE_BYTES

TEXT = "name,lat\nSão Tomé – Þórshöfn,0°20'\n"


@pytest.mark.parametrize("mark", ["", "\ufeff"])
@pytest.mark.parametrize("codec", ["utf-8", "utf-16-le", "utf-16-be", "utf-32-le", "utf-32-be"])
def test_unicode_is_recognised_whatever_encoding_is_given(save, mark, codec):
    path = save(mark + TEXT, codec)
    assert read_text(path) == read_text(path, "cp1251") == TEXT


def test_western_text_needs_no_option(save):
    assert read_text(save(TEXT, "cp1252")) == TEXT


@pytest.mark.parametrize(
    ("word", "codec"),
    [
        ("Москва", "cp1251"),
        ("北京", "gbk"),
        ("東京", "cp932"),
        ("서울", "cp949"),
        ("Wrocław", "cp1250"),
        ("Zürich", "mac-roman"),
        ("Zürich", "cp850"),
    ],
)
def test_other_code_pages_are_not_guessed(save, word, codec):
    path = save(f"name\n{word}\n", codec)
    with pytest.raises(InputError, match=r"line 2.*encoding="):
        read_text(path)
    assert read_text(path, codec) == f"name\n{word}\n"


def test_a_stray_byte_does_not_garble_the_rest(save):
    with pytest.raises(InputError, match="UTF-8"):
        read_text(save("Tomé\n".encode() + "Tomé\n".encode("cp1252")))


def test_xml_declares_its_encoding(save):
    text = '<?xml version="1.0" encoding="windows-1251"?><a>Космос</a>'
    assert read_text(save(text, "cp1251")) == text


def test_line_ends_marks_and_fences_go(save):
    assert read_text(save("a\r\nb\rc\r\r\n\ufeffd\n\x1a")) == "a\nb\nc\nd\n"
    assert read_text(save("```csv\na\n```\n")) == "\na\n"


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "empty"),
        (b"\xef\xbb\xbf \r\n", "empty"),
        (b"PK\x03\x04abc", "xlsx"),
        (gzip.compress(b"a,b", mtime=0), "gzip"),
        (bytes(range(256)), "binary"),
        (b"\xff\xfea\x00b", "not valid utf-16"),
    ],
)
def test_what_is_not_text_is_named(save, content, cause):
    with pytest.raises(InputError, match=cause):
        read_text(save(content))


def test_what_is_not_a_file_is_named(tmp_path):
    cases = [
        (tmp_path / "absent", "no such file"),
        (tmp_path, "folder"),
        ("https://example.invalid/a.tle", "not fetched"),
        ("a\0b", "cannot be read"),
        (3, "not a path"),
    ]
    for path, cause in cases:
        with pytest.raises(InputError, match=cause):
            read_text(path)


@pytest.mark.parametrize("encoding", ["klingon", "hex"])
def test_an_unknown_encoding_is_refused(save, encoding):
    with pytest.raises(InputError, match="not known"):
        read_text(save("a"), encoding)


def test_a_file_past_the_limit_is_refused(tmp_path):
    path = tmp_path / "sparse"
    with path.open("wb") as stream:
        stream.truncate(MAX_FILE_BYTES + 1)
    with pytest.raises(InputError, match="limit"):
        read_text(path)
