"""With a Snakemake whose insides differ, the workflow leaves them alone."""

from types import SimpleNamespace

import pytest
from support import STATISTICS_TABLES

from cellchaos.snakemake_support import staleness
from cellchaos.snakemake_support.scheduling import take_over

# As a later Snakemake might: it asks one thing more of a job before offering it.
LATER = """
from snakemake.scheduling.job_scheduler import JobScheduler
JobScheduler.open_jobs = property(lambda s: [j for j in s.workflow.dag.ready_jobs if j.rule])
"""


def test_missing_parts_are_not_touched(tmp_path):
    bare = SimpleNamespace()
    staleness.insist_on(bare, [tmp_path / "missing"])
    assert not take_over(bare, [])
    assert not staleness.leave_out_inputs(bare, tmp_path, [])
    assert not vars(bare)


def test_the_installed_snakemake_is_taken_over(finished):
    assert "schedules in its own way" not in (finished.folder / "output.txt").read_text()


@pytest.mark.slow
def test_another_scheduler_gives_the_same_tables(project, finished):
    snakefile = project.folder / "Snakefile"
    snakefile.write_text(LATER + snakefile.read_text())
    assert "schedules in its own way" in project.run("statistics").output
    assert project.tables(STATISTICS_TABLES) == finished.tables(STATISTICS_TABLES)
