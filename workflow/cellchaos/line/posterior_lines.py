"""Possible lines that agree with the cells which the line has already tested."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import betaincinv, ndtr

from cellchaos.config.definition import Study
from cellchaos.config.tested_cells import Tested
from cellchaos.line.lines import POSSIBLE_LINES, Line, PossibleLines, UncertaintySource
from cellchaos.line.lots import Lots, draw_lots
from cellchaos.line.metric_surrogate import MetricSurrogate
from cellchaos.line.prior_lines import GUESS_LOG_STD, measuring, only_possible, spread_by
from cellchaos.line.tested_summary import Summary, far_values
from cellchaos.line.variance_components import Spreads, draw_spreads
from cellchaos.sheets.labels import input_phrase
from cellchaos.uq import measured_distribution
from cellchaos.uq.sampling import even_normals, square_root, stratified_normals

# The prior of the share of defects is Beta(this, 1): most lines without any in their table have
# none.
_DEFECTS_BEFOREHAND = 0.1
_CELLS_FOR_A_MEAN = 256
_MORE = 8  # times as many cells again narrow a doubt to a third
_ENOUGH_ON_TESTED = 30


@dataclass(frozen=True, eq=False)
class Learned:
    """What became of the table, for the tables of results. Variances are the middle line's."""

    tested: Tested
    is_far: np.ndarray  # (cell, metric)
    summary: Summary
    unexplained: np.ndarray  # (line, metric): standard deviations
    variances: dict[str, np.ndarray]  # for each metric: explained, unexplained, gauge, between_lots


def with_end_of_line(
    study: Study, tested: Tested, response: MetricSurrogate, possible: PossibleLines
) -> tuple[PossibleLines, Learned]:
    rng = study.random("lines/end of line")
    is_far = far_values(tested)
    is_defect = np.asarray(is_far.any(axis=1))
    summary = Summary.of(tested, is_defect)
    lots = draw_lots(summary, POSSIBLE_LINES, rng)
    builder = _Builder(study, tested, response, summary, lots, possible.middle)
    spreads = builder.draw_spreads(rng)
    defects = _draw_defects(study, tested, is_defect, rng)
    before = possible.lines if possible.doubts else possible.lines * POSSIBLE_LINES
    lines = builder.lines(before, spreads, defects)
    middle, variances = builder.middle(spreads, np.median(defects, axis=0))
    unexplained = np.linalg.norm(builder.unexplained(spreads), axis=2)
    learned = Learned(tested, is_far, summary, unexplained, variances)
    doubts = list(
        _doubts(study, learned, possible, spreads, lots, builder.totals(spreads), defects)
    )
    return PossibleLines(middle, lines, doubts), learned


class _Builder:
    def __init__(
        self,
        study: Study,
        tested: Tested,
        response: MetricSurrogate,
        summary: Summary,
        lots: Lots,
        given: Line,
    ) -> None:
        self._study = study
        self._tested = tested
        self._summary = summary
        self._lots = lots
        self._response = response.only(tested.metrics)
        self._places = list(map(response.metrics.index, tested.metrics))
        self._count = tested.metric_count
        names = list(study.inputs)
        self._measured = [names.index(name) for name in tested.names[self._count :]]
        self._given = replace(
            given, values=self._at_measured_means(given.values, np.median(lots.means, axis=0))
        )
        self._slopes = self._response.slopes(self._given)
        self._causes = even_normals(study.random("lines/means"), _CELLS_FOR_A_MEAN // 2, len(names))

    def draw_spreads(self, rng: np.random.Generator) -> Spreads:
        within = self._summary.within
        slopes = (
            np.vstack([self._slopes, np.diag(self._given.stds)[self._measured]]) / within[:, None]
        )
        doubts = np.zeros(len(self._study.rows))
        for k, row in enumerate(self._study.rows.values()):
            if row.sample:
                doubts[k] = (2 * (row.sample.size - 1)) ** -0.5
            elif row.is_guessed or k in self._measured:
                doubts[k] = GUESS_LOG_STD
        return draw_spreads(
            self._summary.patterns,
            slopes,
            self._given.correlation,
            doubts,
            self._tested.gauges / within,
            self._count,
            POSSIBLE_LINES,
            rng,
        )

    def unexplained(self, spreads: Spreads) -> np.ndarray:
        """(line, metric, cause), in the metrics' units."""
        return self._summary.within[: self._count, None] * spreads.unexplained

    def totals(self, spreads: Spreads) -> np.ndarray:
        """(line, metric, metric): the covariance within lots, without the gauge's."""
        unexplained = self.unexplained(spreads)
        return self._explained(spreads.factors) + unexplained @ unexplained.mT

    def lines(self, before: list[Line], spreads: Spreads, defects: np.ndarray) -> list[Line]:
        """Each keeps the shapes and correlations that it had, and gets new spreads."""
        distributions = np.array([line.values for line in before])
        for k, (name, row) in enumerate(self._study.rows.items()):
            own = distributions[:, k] if row.sample else self._given.values[k]
            present = measured_distribution.moments(own)[1] / self._given.stds[k]
            distributions[:, k] = only_possible(
                self._study, name, spread_by(row, own, spreads.factors[:, k] / present)
            )
        parts = zip(
            before,
            distributions,
            self.unexplained(spreads),
            self._lots.means,
            self._lots.stds,
            defects,
            strict=True,
        )
        return [
            self._finished(replace(line, values=values, defects=share), unexplained, means, stds)
            for line, values, unexplained, means, stds, share in parts
        ]

    def middle(self, spreads: Spreads, defects: np.ndarray) -> tuple[Line, dict[str, np.ndarray]]:
        """With the median of each spread. The unexplained scatter makes up the measured total."""
        factors = np.median(spreads.factors, axis=0)
        rows = zip(self._study.rows.items(), self._given.values, factors, strict=True)
        values = [
            only_possible(self._study, name, spread_by(row, distribution, np.array([factor])))
            for (name, row), distribution, factor in rows
        ]
        explained = self._explained(factors[None])[0]
        sizes = self._summary.within[: self._count, None]
        rest = (self.totals(spreads).mean(axis=0) - explained) / sizes / sizes.T
        amounts, directions = np.linalg.eigh(rest)
        unexplained = sizes * directions * np.sqrt(amounts.clip(0))
        means, stds = np.median([self._lots.means, self._lots.stds], axis=1)
        line = replace(self._given, values=np.vstack(values), defects=defects)
        variances = {
            "explained": explained.diagonal(),
            "unexplained": np.sum(unexplained**2, axis=1),
            "gauge": self._tested.gauges[: self._count] ** 2,
            "between_lots": stds[: self._count] ** 2,
        }
        return self._finished(line, unexplained, means, stds), variances

    def _explained(self, factors: np.ndarray) -> np.ndarray:
        scaled = self._slopes * factors[:, None, :]
        return scaled @ self._given.correlation @ scaled.mT

    def _finished(
        self, line: Line, unexplained: np.ndarray, means: np.ndarray, stds: np.ndarray
    ) -> Line:
        """With its scatter, its gauges, and the offsets that give it these means."""
        own = slice(self._count)
        line = replace(line, values=self._at_measured_means(line.values, means))
        cells = line.cells(np.vstack([self._causes, -self._causes]))
        predicted, _ = self._response.predict(cells.means + cells.deviations)
        between = np.outer(stds[own], stds[own]) * self._lots.correlation[own, own]
        offsets = np.zeros_like(line.offsets)
        scatter, gauge = np.zeros((2, len(offsets), self._count))
        offsets[self._places] = means[own] - predicted.mean(axis=0)
        scatter[self._places] = square_root(unexplained @ unexplained.T + between)
        gauge[self._places] = np.diag(self._tested.gauges[own])
        return replace(line, offsets=offsets, scatter=scatter, gauge=gauge[:, gauge.any(axis=0)])

    def _at_measured_means(self, values: np.ndarray, means: np.ndarray) -> np.ndarray:
        """Of a loading only the spread counts. Any other input that is measured has that mean."""
        values = values.copy()
        for k, name, mean in zip(
            self._measured, self._tested.names[self._count :], means[self._count :], strict=True
        ):
            if not name.endswith("loading"):
                values[k] += mean - measured_distribution.moments(values[k])[0]
        return values


def failing_specs(study: Study, tested: Tested) -> np.ndarray:
    """(cell, spec). A gap, and a spec that the line does not test, fail no cell."""
    fails = np.zeros((len(tested.values), len(study.specs)), bool)
    for place, (metric, spec) in enumerate(study.specs.items()):
        if metric in tested.metrics:
            values = tested.values[:, tested.metrics.index(metric)]
            fails[:, place] = (values < spec.low) | (values > spec.high)
    return fails


def _draw_defects(
    study: Study, tested: Tested, is_defect: np.ndarray, rng: np.random.Generator
) -> np.ndarray:
    """(line, 1 + spec). A defect that is within all specs has passed, and costs no yield."""
    fails = failing_specs(study, tested)[is_defect]
    count = np.count_nonzero(fails.any(axis=1))
    quantiles = ndtr(stratified_normals(rng, POSSIBLE_LINES, 1))
    shares = betaincinv(count + _DEFECTS_BEFOREHAND, len(is_defect) - count + 1, quantiles)
    is_tested = np.isin(list(study.specs), tested.metrics)
    of_each = fails.sum(axis=0) / count if count else np.where(is_tested, 1.0, 0.0)
    return shares * np.r_[1, of_each]


def _doubts(
    study: Study,
    learned: Learned,
    before: PossibleLines,
    spreads: Spreads,
    lots: Lots,
    totals: np.ndarray,
    defects: np.ndarray,
) -> Iterator[UncertaintySource]:
    tested = learned.tested
    lot_count = len(learned.summary.lot_means)
    more_cells = f"test {float(f'{_MORE * len(tested.values):.1g}'):,.0f} more cells"
    more_lots = f"test cells of {float(f'{_MORE * lot_count:.1g}'):,.0f} more lots"
    earlier = {doubt.input: doubt for doubt in before.doubts}
    yield from (doubt for doubt in before.doubts if not doubt.input)
    for (name, row), factors in zip(study.rows.items(), np.log(spreads.factors.T), strict=True):
        if row.sample:
            yield earlier[name]._replace(
                draws=np.column_stack([factors, earlier[name].draws[:, 1:]])
            )
        elif factors.any():
            cure = f"{measuring(name, _ENOUGH_ON_TESTED)}, test them, and add that as a column"
            if name in tested.names:
                cure = measuring(
                    name,
                    _MORE * np.isfinite(tested.values[:, tested.names.index(name)]).sum(),
                    more=True,
                )
            yield UncertaintySource(
                f"the spread of {input_phrase(name)}", cure, factors[:, None], name
            )
    for k, metric in enumerate(tested.metrics):
        yield UncertaintySource(
            f"the mean of {metric}", more_lots if lot_count > 1 else more_cells, lots.means[:, [k]]
        )
        yield UncertaintySource(f"the spread of {metric}", more_cells, np.log(totals[:, k, [k]]))
        cure = "measure the inputs that drive it on some tested cells, and add them as columns"
        yield UncertaintySource(
            f"the unexplained scatter of {metric}", cure, learned.unexplained[:, [k]]
        )
    if lot_count > 1:
        yield UncertaintySource(
            "how far the lots differ", more_lots, lots.stds[:, : tested.metric_count]
        )
    yield UncertaintySource("the share of defects", more_cells, defects[:, :1])
