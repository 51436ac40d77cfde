"""The example notebook runs, and what it shows works in a browser with no network."""

import re
from pathlib import Path

import nbformat
import pytest
from driving import press, scored, until_drawn
from nbclient import NotebookClient

import gpcdl

NOTEBOOK = Path(__file__).parents[2] / "docs/example.ipynb"


@pytest.fixture(scope="module")
def kernel(tmp_path_factory):
    """Runs cells in a kernel that lasts. Its event loop must not be the browser driver's."""
    from concurrent.futures import ThreadPoolExecutor

    client = NotebookClient(nbformat.read(NOTEBOOK, 4), timeout=300)
    with ThreadPoolExecutor(1) as thread:
        thread.submit(client.execute, cleanup_kc=False, cwd=tmp_path_factory.mktemp("notebook")).result()
        yield client
        thread.submit(client._cleanup_kernel).result()


def test_the_example_shows_a_summary_figures_and_the_page(kernel, open_page):
    outputs = [cell.outputs for cell in kernel.nb.cells if cell.cell_type == "code"]
    assert not [output for cell in outputs for output in cell if output.output_type == "stream"]
    summary, four, one, frame = (cell[-1].data["text/html"] for cell in outputs)
    assert "GPCDL fit" in summary and "50 ms" in summary
    assert all(f'"name":"{name}"' in four for name in ("raster", "templates", "psd", "gain"))
    assert '"name":"templates"' in one and '"name":"psd"' not in one

    page = scored(open_page(re.search(r'<iframe [^>]*src="(http://127\.0\.0\.1:\d+/)"', frame)[1]))
    press(page, "Kernel ν", "Home")
    expected = gpcdl.fit(gpcdl.simulate(n_trials=10).recording, n_templates=2, nu=0.5)
    until_drawn(page, "template 2", expected.templates[1])
