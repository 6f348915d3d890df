"""The distribution of each metric on the best-estimate line, by quasi-Monte Carlo."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.ndimage import gaussian_filter1d

from cellchaos.config.definition import Study
from cellchaos.line.lines import Cells, Lines
from cellchaos.line.metric_surrogate import MetricSurrogate
from cellchaos.uq.dependence import JointDistribution
from cellchaos.uq.distributions import Distribution
from cellchaos.uq.expansion import Expansion
from cellchaos.uq.sampling import sobol_normals

QUANTILES = {f"q{100 * q:02.0f}": q for q in (0.01, 0.05, 0.25, 0.5, 0.75, 0.95, 0.99)}
VIRTUAL_CELLS = 2**16
_BINS = 200
_SMOOTHED_OVER = 3  # bins
_MARGIN = 0.05  # of the range


@dataclass(frozen=True, eq=False)
class Distributions:
    """Of the metrics over one line's cells, as they are tested."""

    means: np.ndarray
    stds: np.ndarray
    quantiles: np.ndarray  # (metric, quantile), at QUANTILES


def best_estimate_cells(study: Study, line: Lines, count: int = VIRTUAL_CELLS) -> Cells:
    return line.cells(sobol_normals(study.random("best estimate"), count, line.latent_count))


def expansion_on(
    study: Study, surrogate: MetricSurrogate, line: Lines
) -> tuple[Expansion, JointDistribution]:
    """The metrics in polynomials that are orthonormal for the line's inputs, and those inputs."""
    expansion = surrogate.of_metrics
    if not study.config.end_of_line:
        return expansion, study.distribution
    tables = zip(line.means[0], line.stds[0], line.quantiles[0].tolist(), strict=True)
    marginals = tuple(Distribution("measured", mean=m, std=s, table=tuple(x)) for m, s, x in tables)
    basis = expansion.basis.orthonormal_for([each.quadrature() for each in marginals])
    return expansion.in_basis(basis), JointDistribution(marginals, line.correlation[0])


def distributions_of(values: np.ndarray) -> Distributions:
    """From cells (cell, metric), of which those that failed are left out."""
    columns = [column[np.isfinite(column)] for column in values.T]
    return Distributions(
        means=np.array([column.mean() for column in columns]),
        stds=np.array([(column - column[0]).std() for column in columns]),
        quantiles=np.array([np.quantile(column, list(QUANTILES.values())) for column in columns]),
    )


def density_table(metrics: list[str], values: np.ndarray) -> pd.DataFrame:
    rows = [
        (name, *at) for name, own in zip(metrics, values.T, strict=True) for at in _density(own)
    ]
    return pd.DataFrame(rows, columns=["metric", "value", "density"])


def _density(values: np.ndarray) -> np.ndarray:
    """(point, 2): a binned kernel estimate."""
    margin = max(_MARGIN * np.ptp(values), 1e-6 * abs(values[0]), 1e-12)
    span = (values.min() - margin, values.max() + margin)
    counted, edges = np.histogram(values, _BINS, span, density=True)
    smoothed = gaussian_filter1d(counted, _SMOOTHED_OVER, mode="constant")
    return np.column_stack([(edges[1:] + edges[:-1]) / 2, smoothed])
