import os
import sys
from pathlib import Path

import nbclient
import nbformat
import pytest

NOTEBOOKS = sorted((Path(__file__).parents[1] / "notebooks").glob("*.ipynb"))


def executed(path, folder, monkeypatch, data):
    monkeypatch.setenv("PATH", f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}")
    monkeypatch.setenv("GRIDROUGHT_DATA", str(data))
    notebook = nbformat.read(path, 4)
    assert not any(cell.get("outputs") for cell in notebook.cells)
    nbclient.execute(notebook, cwd=folder, timeout=300)
    for cell in notebook.cells:
        assert "Error" not in "".join(output.get("text", "") for output in cell.get("outputs", ()))
        assert "gr.plot_" not in cell.source or "image/png" in cell.outputs[-1].data


@pytest.fixture(scope="module")
def shared_folder(tmp_path_factory):
    """The first notebook writes the demo record, and the others find it."""
    return tmp_path_factory.mktemp("notebooks")


@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
def test_on_the_demo_record(path, shared_folder, monkeypatch):
    executed(path, shared_folder, monkeypatch, shared_folder / "none")
    assert (shared_folder / "gridrought-demo").exists()


@pytest.mark.parametrize("path", NOTEBOOKS[2:], ids=lambda path: path.stem)
def test_on_real_data(path, tmp_path, monkeypatch, data):
    executed(path, tmp_path, monkeypatch, data)
    assert not (tmp_path / "gridrought-demo").exists()
