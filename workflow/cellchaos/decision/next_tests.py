"""How far each test that the user could run would narrow the mean of an unverified metric."""

from collections.abc import Iterator

import numpy as np

from cellchaos.config.end_of_line.tested_cells import FEWEST_CELLS
from cellchaos.decision.answer import Answer
from cellchaos.line.inference import Posterior
from cellchaos.study.schema import NextTestRow

ON_THE_LINE = f"{FEWEST_CELLS} cells of the line"
# So few cells leave their spread open too, which widens the interval as Student's t does.
_FEW_CELLS_WIDENING = 1.4


def next_test_rows(answer: Answer) -> Iterator[NextTestRow]:
    for metric in answer.unverified:
        yield from sorted(_rows_of(answer.posterior, metric), key=lambda row: row.width_after)


def _rows_of(posterior: Posterior, metric: str) -> Iterator[NextTestRow]:
    (k,) = posterior.surrogate.places([metric])
    shifts = posterior.moments.mean_shifts[:, k]
    width = float(np.ptp(posterior.moments.mean_intervals[:, k]))

    def row(test: str, variance: float, variance_today: float) -> NextTestRow:
        return NextTestRow(metric, test, width, width * min(np.sqrt(variance / variance_today), 1))

    of_model = posterior.model_uncertainty
    of_line = (shifts - of_model.draws[:, k]).var()
    for test in of_model.after_tests:
        yield row(test.name, of_line + test.variances[k], of_line + of_model.variances[k])
    of_mean = (_FEW_CELLS_WIDENING * posterior.distributions.stds[k]) ** 2 / FEWEST_CELLS
    yield row(ON_THE_LINE, of_mean * shifts.var() / (of_mean + shifts.var()), shifts.var())
