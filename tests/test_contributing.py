"""The contributors' map names only what exists."""

import re
from pathlib import Path

ROOT = Path(__file__).parents[1]
MAP = (ROOT / "docs/contributing.md").read_text(encoding="utf-8")


def test_each_name_is_defined_in_its_file():
    places = re.findall(r"`(\w+)`\s+in\s+`([\w/]+\.py)`", MAP)
    assert len(places) > 15
    for name, file in places:
        source = (ROOT / ("" if file.startswith("tests") else "gpcdl") / file).read_text(encoding="utf-8")
        assert re.search(rf"(def|class) {name}\b|^{name}\b", source, re.MULTILINE), (name, file)


def test_each_target_is_in_the_makefile():
    targets = re.search(r"\.PHONY: (.*)", (ROOT / "Makefile").read_text())[1].split()
    assert {*re.findall(r"`make ([\w-]+)`", MAP), "clean"} == set(targets)
