import shutil
from contextlib import contextmanager

import pytest
from filelock import FileLock
from support import POUCH, REPOSITORY, Project
from threadpoolctl import threadpool_limits

import cellchaos


def pytest_collection_modifyitems(items):
    """The test of Slurm waits for minutes, so it goes first and the others fill that time."""
    items.sort(key=lambda item: item.get_closest_marker("slurm") is None)


@pytest.fixture(scope="session", autouse=True)
def one_thread():
    """As in Snakemake's jobs. Beside other workers, more threads make a fit ten times slower."""
    threadpool_limits(1)


@pytest.fixture(scope="session")
def lco():
    return cellchaos.load_cell(REPOSITORY / "config/cells/lco.yaml")


@pytest.fixture(scope="session")
def pouch():
    return cellchaos.load_cell(POUCH)


@pytest.fixture
def project(tmp_path):
    """A copy of the workflow with a small study that has not been run."""
    return Project.create(tmp_path / "project")


@pytest.fixture(scope="session")
def common_folder(tmp_path_factory, worker_id):
    """Gives a folder that all workers share, to one of them at a time."""
    base = tmp_path_factory.getbasetemp()

    @contextmanager
    def locked(name):
        folder = (base if worker_id == "master" else base.parent) / name
        with FileLock(f"{folder}.lock"):
            yield folder

    return locked


@pytest.fixture(scope="session")
def finished(common_folder):
    """The small study, run to its report. Not to be changed."""
    with common_folder("finished") as folder:
        if not folder.exists():
            output = Project.create(folder).run().output
            (folder / "output.txt").write_text(output)
    return Project(folder)


@pytest.fixture
def rerun(finished, tmp_path):
    """A copy of the finished study, to change and run again."""
    return finished.copy_to(tmp_path / "project")


@pytest.fixture(scope="module")
def browser():
    chromium = shutil.which("chromium") or shutil.which("chromium-browser")
    if not chromium:
        pytest.skip("needs a browser: install chromium")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium)
