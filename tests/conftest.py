import pytest
from support import REPOSITORY, Project

import cellchaos


@pytest.fixture(scope="session")
def lco():
    return cellchaos.load_cell(REPOSITORY / "config/cells/lco.yaml")


@pytest.fixture
def project(tmp_path):
    """A copy of the workflow with a small study that has not been run."""
    return Project.create(tmp_path / "project")


@pytest.fixture(scope="session")
def finished(tmp_path_factory):
    """The small study, run to its report. Not to be changed."""
    project = Project.create(tmp_path_factory.mktemp("finished") / "project")
    project.first_run = project.run()
    return project


@pytest.fixture
def rerun(finished, tmp_path):
    """A copy of the finished study, to change and run again."""
    return finished.copy_to(tmp_path / "project")
