"""Every Python block of the docs runs, and so does every example notebook."""

import re
import shutil
import subprocess
import sys

import nbformat
import pytest
from nbclient import NotebookClient

import dpdcore
from tests.docs.test_pages import PAGES
from tests.support import ROOT

BLOCKS = {
    page: blocks
    for page in PAGES
    if (blocks := re.findall(r"```py\w*\n(.*?)```", page.read_text(encoding="utf-8"), re.DOTALL))
}
NOTEBOOKS = sorted((ROOT / "examples").glob("*.ipynb"))


@pytest.mark.slow
@pytest.mark.parametrize("page", BLOCKS, ids=lambda page: page.name)
def test_a_pages_blocks_run_in_order_as_a_script(page, tmp_path):
    shutil.copy(dpdcore.example("EmplUK").path, tmp_path)
    (tmp_path / "script.py").write_text("\n".join(BLOCKS[page]), encoding="utf-8")
    command = [sys.executable, "-X", "utf8", "script.py"]
    run = subprocess.run(command, cwd=tmp_path, capture_output=True, encoding="utf-8")
    assert (run.returncode, run.stderr) == (0, "")
    if page.name == "api.md":
        assert "workers=2" in BLOCKS[page][-1] and re.search(r"my-iv +-?0\.0", run.stdout)
    if page == ROOT / "README.md":
        shown = re.search("Recommended: .*", page.read_text(encoding="utf-8"))[0]
        assert all(figure in run.stdout for figure in re.findall(r"\d\.\d+", shown))
        assert "It passes" in run.stdout
    if page.name == "tutorial.md":
        figures = ("is 0.881", "0.718 to 1.030", "It passes", "-0.58", "-0.31")
        assert [figure for figure in figures if figure not in run.stdout] == []
        assert (tmp_path / "paper.zip").exists()


@pytest.mark.slow
@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
@pytest.mark.sampled(1)
def test_a_notebook_runs_and_shows_tables_and_figures(path, tmp_path):
    notebook = nbformat.read(path, as_version=4)
    assert not any(cell.get("outputs") for cell in notebook.cells)
    NotebookClient(notebook, timeout=300, resources={"metadata": {"path": tmp_path}}).execute()
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", ())]
    kinds = {kind for output in outputs for kind in output.get("data", ())}
    assert {"text/html", "application/vnd.plotly.v1+json"} <= kinds
    assert [output for output in outputs if output.get("name") == "stderr"] == []
