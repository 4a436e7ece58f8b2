import pytest
from inputs.other_formats import CASES, zipped

from satenv import InputError, load_constellation, load_targets
from satenv.inputs.files.text import read_text
from satenv.inputs.ground.region import load_region


@pytest.mark.parametrize("load", [load_targets, load_constellation, load_region])
@pytest.mark.parametrize(
    ("content", "name"),
    [
        ((CASES / "xml-workbook.xls").read_bytes(), "XML Spreadsheet 2003"),
        (b"<table><tr><td>lat</td><td>lon</td></tr></table>", "HTML"),
        (b"%PDF-1.7", "PDF"),
        (b"PAR1\x15\x04", "Parquet"),
        (b'<?xml version="1.0"?><!-- a --><gpx><wpt lat="1" lon="2"/></gpx>', "GPX"),
        (zipped({"a.csv": "lat,lon\n1,2"}), "zip archive"),
    ],
)
def test_a_format_that_is_not_read_is_named(save, load, content, name):
    with pytest.raises(InputError, match=f"this file is .*{name}"):
        load(save(content))


def test_a_korean_file_asks_for_its_encoding():
    with pytest.raises(InputError, match="encoding="):
        load_targets(CASES / "korean-code-page.csv")
    assert load_targets(CASES / "korean-code-page.csv", encoding="cp949").latitude_deg == [37.5]


@pytest.mark.parametrize(
    ("codec", "words"),
    [
        ("cp949", "부산 대구 인천 광주 제주 울산 산"),
        ("gbk", "上海 广州 深圳 成都 武汉 西安"),
        ("big5", "台北 高雄 新竹"),
        ("cp932", "大阪 京都 奈良 札幌 さっぽろ 横浜"),
        ("euc-jp", "大阪 京都 札幌"),
        ("cp1251", "Уфа Ош Київ"),
        ("koi8-r", "Уфа Ош"),
        ("cp1253", "Αθήνα Κως"),
    ],
)
def test_other_scripts_are_not_taken_for_western(save, codec, words):
    for word in words.split():
        with pytest.raises(InputError, match="encoding="):
            read_text(save(f"name,lat\n{word},1\n", codec))


def test_western_words_and_signs_load(save):
    text = "Conceição,Größe,l’Île,«Évry»,“Café”,¿Qué?,Hämeenkyrö,Å,Jyväskylää,10°20´30´´N,5 €\n"
    assert read_text(save(text, "cp1252")) == text
