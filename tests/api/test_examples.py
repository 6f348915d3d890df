"""Every public name is documented with an example, and each example runs."""

import doctest
import inspect

import pytest

import cellchaos
from cellchaos.api.calibrate import Fit
from cellchaos.api.finished_study import FinishedStudy
from cellchaos.cell.parameters import Cell
from cellchaos.protocol.discharge import Discharge
from cellchaos.protocol.run import Run

PUBLIC = [
    *(getattr(cellchaos, name) for name in cellchaos.__all__),
    Cell,
    Discharge,
    Run,
    Fit,
    FinishedStudy,
]


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("thing", PUBLIC, ids=lambda thing: thing.__name__)
def test_the_examples_run(thing, rerun, monkeypatch):
    monkeypatch.chdir(rerun.folder)
    runner = doctest.DocTestRunner()
    for example in doctest.DocTestFinder().find(thing, globs={"cellchaos": cellchaos}):
        runner.run(example)
    assert runner.tries > 0
    assert runner.failures == 0
    if inspect.isfunction(thing):
        assert all(f"{name}:" in thing.__doc__ for name in inspect.signature(thing).parameters)


def test_run_study_raises_what_the_workflow_refuses(project):
    with pytest.raises(cellchaos.CellchaosError, match=r"^--config: unknown key 'sample'"):
        cellchaos.run_study(project.folder, sample=3)
    with pytest.raises(cellchaos.CellchaosError, match="holds no Snakefile"):
        cellchaos.run_study(project.folder / "config")
