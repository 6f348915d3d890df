"""The tables by rate: views of the metric `capacity`, in the paper's unit of mAh/cm²."""

import pandas as pd

from cellchaos.config.definition import Study
from cellchaos.config.specs import per_area_unit
from cellchaos.line.best_estimate import QUANTILES


def capacity_view(study: Study, metrics: pd.DataFrame) -> pd.DataFrame:
    table = _of_rates(study, metrics, ["mean", "std", *QUANTILES, "min", "max"])
    table = table.rename(columns={"min": "minimum_capacity", "max": "maximum_capacity"})
    about_passing = ["minimum_capacity", "pass_rate", "pass_rate_low", "pass_rate_high"]
    return table[["rate", "mean", "std", *QUANTILES, *about_passing, "maximum_capacity"]]


def tolerances_view(study: Study, tolerances: pd.DataFrame) -> pd.DataFrame:
    return _of_rates(study, tolerances, ["std", "std_halved"])


def density_view(study: Study, densities: pd.DataFrame) -> pd.DataFrame:
    table = _of_rates(study, densities, ["value"]).rename(columns={"value": "capacity"})
    return table.assign(density=table["density"] * per_area_unit(study.cell.area).scale)


def _of_rates(study: Study, table: pd.DataFrame, capacities: list[str]) -> pd.DataFrame:
    """The rows of the rates' capacities, with `rate` in place of `metric`."""
    rates = {f"{name}.capacity": rate for name, rate in study.config.rates_by_name.items()}
    table = table[table["metric"].isin(rates)].copy()
    table[capacities] = table[capacities] / per_area_unit(study.cell.area).scale
    return table.assign(metric=table["metric"].map(rates)).rename(columns={"metric": "rate"})
