"""Plausibility warnings: what is possible in a test, but more likely not what was meant."""

from collections.abc import Iterator

from cellchaos.cell.charge import RestVoltage
from cellchaos.cell.stack import Stack
from cellchaos.constants import ZERO_CELSIUS
from cellchaos.protocol.loads import Voltage
from cellchaos.protocol.procedure import Procedure
from cellchaos.protocol.run import Run

_VOLTAGE_SLACK = 0.01  # V
_USUAL_CELSIUS = (-60, 100)
_LONGEST_PULSE = 120.0  # s
_PREPARE = "If the steps before it only prepare the cell, list them under `prepare`."


def beyond_limits(procedure: Procedure, cell: Stack) -> Iterator[str]:
    """Voltages and temperatures that the cell is not made for."""
    asked = []
    for step in procedure.all_steps:
        if isinstance(step.load, Voltage):
            asked.append((f"the step '{step.text}'", step.load.amount))
        if step.until_voltage:
            asked.append((f"the step '{step.text}'", step.until_voltage))
    if isinstance(procedure.state_of_charge, RestVoltage):
        asked.append(("state_of_charge", procedure.state_of_charge.volts))
    for where, volts in asked:
        if volts < cell.cutoff_voltage - _VOLTAGE_SLACK:
            limit = f"below the cell's cut-off of {cell.cutoff_voltage:g} V"
        elif cell.upper_voltage and volts > cell.upper_voltage + _VOLTAGE_SLACK:
            limit = f"above the cell's upper voltage of {cell.upper_voltage:g} V"
        else:
            continue
        yield f"{where} asks for {volts:g} V, {limit}. It is used as written, so check it."
    if procedure.temperature:
        yield from unusual_temperature(procedure.temperature)


def unusual_temperature(kelvin: float) -> Iterator[str]:
    celsius = kelvin - ZERO_CELSIUS
    if not _USUAL_CELSIUS[0] <= celsius <= _USUAL_CELSIUS[1]:
        yield f"the temperature is {celsius:.4g} °C, at which no cell works. Check its unit."


def metric_warnings(run: Run) -> Iterator[str]:
    """Metrics that probably come from other steps than the user had in mind."""
    steps = run.procedure.all_steps
    sources = run.sources

    def named(number: int) -> str:
        return f"step {number + 1}, '{steps[number].text}'"

    for pulse in sources.get("resistance", ()):
        later = [k for k in range(pulse + 1, len(steps)) if _is_pulse(run.procedure, k)]
        if later and not _is_pulse(run.procedure, pulse):
            yield (
                f"The resistance comes from {named(pulse)}, not from {named(later[0])}. {_PREPARE}"
            )
    for metric, opposite in (("capacity", "charge_time"), ("charge_time", "capacity")):
        own = sources.get(metric, [])
        between = [k for k in sources.get(opposite, ()) if own and own[0] < k < own[-1]]
        if any(not _is_pulse(run.procedure, k) for k in between):
            numbers = ", ".join(str(k + 1) for k in own)
            last = next(k for k in own if k > between[-1])
            yield (
                f"The {metric.replace('_', ' ')} is the sum over the steps {numbers}, and not that "
                f"from {named(last)} on. {_PREPARE}"
            )


def _is_pulse(procedure: Procedure, number: int) -> bool:
    step = procedure.all_steps[number]
    return step.sets_current and step.seconds is not None and step.seconds <= _LONGEST_PULSE
