"""The state in which a cell begins a test."""

from cellchaos.cell.charge import at_state_of_charge
from cellchaos.cell.stack import Stack
from cellchaos.protocol.procedure import Procedure


def at_start(batch: Stack, nominal: Stack, procedure: Procedure) -> Stack:
    """The cells at the test's temperature, each with its own offset, and its state of charge."""
    if procedure.temperature is not None:
        offset = batch.temperature - nominal.temperature
        batch = batch.model_copy(update={"temperature": procedure.temperature + offset})
        nominal = nominal.model_copy(update={"temperature": procedure.temperature})
    if procedure.state_of_charge is not None:
        batch = at_state_of_charge(batch, nominal, procedure.state_of_charge)
    return batch
