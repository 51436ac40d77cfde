"""The manual's examples run, and it mentions all that is public."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

import gpcdl

ROOT = Path(__file__).parents[1]
PAGES = {
    path.name: path.read_text(encoding="utf-8") for path in (ROOT / "README.md", *ROOT.glob("docs/*.md"))
}


def blocks(language, text):
    return re.findall(rf"```{language}\n(.*?)```", text, re.DOTALL)


@pytest.mark.parametrize("page", sorted(name for name, text in PAGES.items() if blocks("python", text)))
def test_python_examples_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    exec("\n".join(blocks("python", PAGES[page])), names := {})
    assert "gpcdl" in names


@pytest.mark.skipif(os.name != "posix", reason="the examples are for a POSIX shell")
def test_the_commands_example_runs(tmp_path):
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    subprocess.run(
        ["sh", "-ec", blocks("sh", PAGES["commands.md"])[0]],
        check=True,
        cwd=tmp_path,
        env=os.environ | {"PATH": path},
    )
    assert (tmp_path / "report.gain.svg").exists() and len(list(tmp_path.glob("fits/*.npz"))) == 4


def test_every_public_name_and_setting_is_documented():
    attributes = [name for name in (*vars(gpcdl.Fit), *gpcdl.Fit.__annotations__) if not name.startswith("_")]
    names = (*gpcdl.__all__, *gpcdl.Settings().as_dict(), *attributes)
    assert [name for name in names if not re.search(rf"`{name}[`(]", PAGES["library.md"])] == []
