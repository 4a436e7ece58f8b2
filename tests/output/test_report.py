"""The web page of a comparison."""

import base64
import re
from html.parser import HTMLParser
from xml.etree import ElementTree

import baselines
from baselines.cli import main


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.sources, self.text = set(), [], ""
        self.feed(path.read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.sources += [value for name, value in attributes if name in ("src", "href")]

    def handle_data(self, data):
        self.text += data


def test_the_report_is_self_contained_and_names_stay_text(tmp_path):
    name = "<script>$\\x{$衛星"
    baselines.evaluate(
        "SatSelect-v0", {name: "topk", "greedy": "greedy"}, 2, horizon=3, check=True
    ).to_json(tmp_path / "r.json")
    assert (
        main(["bench", "--from", str(tmp_path / "r.json"), "--report", str(tmp_path / "r.html")])
        == 0
    )
    page = Page(tmp_path / "r.html")
    assert "script" not in page.tags
    assert name in page.text
    assert "satselect bench --env SatSelect-v0" in page.text
    kinds = [re.match(r"data:image/(.*?);base64,", source)[1] for source in page.sources]
    assert kinds == ["svg+xml"] * 4 + ["png"]
    chart = ElementTree.fromstring(base64.b64decode(page.sources[0].partition(",")[2]))
    assert name in "".join(chart.itertext())
