"""Run the worked examples, and keep their pictures: `python docs/examples/draw.py [NAME ...]`."""

import contextlib
import re
import shutil
import sys
import tempfile
from pathlib import Path

HERE = Path(__file__).resolve().parent

for page in [HERE / f"{name}.md" for name in sys.argv[1:]] or sorted(HERE.glob("*.md")):
    blocks = re.findall(r"```python\n(.*?)```", page.read_text(encoding="utf-8"), re.DOTALL)
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        print(f"== {page.name}")
        exec("\n".join(blocks), {})
        for picture in Path().glob("*.png"):
            shutil.copy(picture, HERE)
