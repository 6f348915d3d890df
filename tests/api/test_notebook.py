import re

import pytest
from support import REPOSITORY


@pytest.mark.slow
def test_the_example_notebook_runs_in_jupyter_and_sorting_helps():
    import nbclient
    import nbformat

    notebook = nbformat.read(REPOSITORY / "docs/strings.ipynb", as_version=4)
    nbclient.execute(notebook, timeout=600)
    _, cell, study, *_, strings = notebook.cells
    assert "Cell of 10 Ah" in cell.outputs[-1].data["text/html"]
    assert "simulate" in "".join(output.get("text", "") for output in study.outputs)
    assert "the capacity averages" in " ".join(study.outputs[-1].data["text/html"].split())
    losses = re.findall(r"(?m)([\d.]+)$", strings.outputs[-1].data["text/plain"])
    unsorted, *_, sorted_finely = map(float, losses)
    # The least of 96 normal values lies 2.5 standard deviations low, and these vary by about 0.8%.
    assert 1.5 < unsorted < 2.5
    assert sorted_finely < unsorted / 4
