"""Install from a wheel and from a git URL, each outside the checkout, and see the page fit: `make
check-install`.
"""

import re
import subprocess
import sys
import tempfile
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
sys.path.insert(0, str(ROOT))

from benchmarks.browsing import chromium, visit, wait_until_scored  # noqa: E402


def check(requirement: str, folder: Path) -> None:
    venv.create(folder, with_pip=True)
    subprocess.run([folder / "bin/python", "-m", "pip", "install", "--quiet", requirement], check=True)
    subprocess.run([folder / "bin/gpcdl", "--version"], check=True, cwd=folder)
    command = [str(folder / "bin/gpcdl-dashboard"), "--no-browser", "--port", "0"]
    with (
        subprocess.Popen(command, stdout=subprocess.PIPE, text=True, cwd=folder) as server,
        chromium() as browser,
    ):
        try:
            assert server.stdout
            wait_until_scored(page := visit(browser, re.findall(r"http\S+", server.stdout.readline())[0]))
            print(f"{folder.name}: {' '.join(page.get_by_role('status').inner_text().split())}")
        finally:
            server.terminate()


with tempfile.TemporaryDirectory() as scratch:
    subprocess.run(
        [sys.executable, "-m", "build", "--outdir", scratch, ROOT], check=True, capture_output=True
    )
    check(str(next(Path(scratch).glob("*.whl"))), Path(scratch, "wheel"))
    check(f"git+{ROOT.as_uri()}", Path(scratch, "git"))
