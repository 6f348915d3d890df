"""One implicit predictor–corrector step, whose error follows from the predictor's residual."""

import math

from cellchaos.p2d.compiling.jit import kernel
from cellchaos.p2d.compiling.lanes import total, where
from cellchaos.p2d.physics.heat import next_temperature, set_temperature
from cellchaos.p2d.physics.one_state_hysteresis import prepare_hysteresis
from cellchaos.p2d.physics.particles import prepare_particles
from cellchaos.p2d.state.history import Formula, weigh
from cellchaos.p2d.state.system import BY_CURRENT, BY_VOLTAGE, Demand, System
from cellchaos.p2d.stepping.newton import REACH, make_feasible, solve_step

# The residuals that count as much as one volt.
_KELVIN = 100.0
_RELATIVE_CURRENT = 3.0
_STATE = 4.0  # in θ, and in c over its mean
_MIDDLE = 0.2  # in θ at the middle of an electrode, whose spread between cells can be tiny
_LEAST_RATE = 1e-3  # below this C-rate, a current's error is no longer taken as relative
# Newton's tolerance in a hold, where a small error in voltage is a large one in current.
_CLOSER = 0.01


@kernel
def solve_time_step(
    system: System, demand: Demand, formula: Formula, step: float, tolerance: float
) -> bool:
    """y = past + step · dy/dt, with the formula's weights. False if that fails."""
    scalars = system.scalars
    heats = system.design.heat_capacity > 0
    if heats:
        set_temperature(system, weigh(formula.predictor, scalars.temperatures))
    _predict(system, formula)
    if scalars.has_hysteresis:
        prepare_hysteresis(system, formula, step)
    if not prepare_particles(system, formula, step):
        return False
    if step == 0:
        _restart(system, demand)
    elif not make_feasible(system):
        return False
    if step == 0 or demand.control == BY_VOLTAGE:
        tolerance *= _CLOSER
    if not solve_step(system, demand, step, tolerance):
        return False

    if demand.control == BY_CURRENT:
        scalars.current = demand.target
    scalars.charge = weigh(formula.past, scalars.charges) + step * scalars.current
    scalars.energy = (
        weigh(formula.past, scalars.energies) + step * scalars.current * scalars.voltage
    )
    if heats:
        scalars.temperature = next_temperature(
            system, weigh(formula.past, scalars.temperatures), step
        )
    return True


@kernel
def _predict(system: System, formula: Formula) -> None:
    row = system.scalars.newest
    for volume in system.volumes:
        volume.salt_past = weigh(formula.past, volume.salts)
        volume.salt_predicted = weigh(formula.predictor, volume.salts)
        volume.salt = max(volume.salt_predicted, (1 - REACH) * volume.salts[row])
    for site in system.sites:
        site.reaction = weigh(formula.predictor, site.reactions)
        site.surface_predicted = weigh(formula.predictor, site.surfaces)


@kernel
def _restart(system: System, demand: Demand) -> None:
    """The guess for a load's first instant: an even reaction, or the present one for a hold."""
    current = demand.target if demand.control == BY_CURRENT else 0.0
    for site in system.sites:
        volume = system.volumes[site.volume]
        site.rest = site.surface = site.surface_predicted  # a sum of modes could round past 0 or 1
        if demand.control != BY_VOLTAGE:
            share = volume.share * system.material_designs[site.material].share
            sign = 1.0 - volume.layer  # 1 in the anode, and -1 in the cathode
            site.reaction = where(site.is_present, current * share * sign, 0.0)


@kernel
def terminal_residual(system: System, formula: Formula) -> float:
    """The larger of the predictor's residuals in voltage and in current, as volts."""
    scalars = system.scalars
    voltage = abs(scalars.voltage - weigh(formula.predictor, scalars.voltages))
    current = abs(scalars.current - weigh(formula.predictor, scalars.currents))
    current /= _RELATIVE_CURRENT * (abs(scalars.current) + _LEAST_RATE * system.design.one_c)
    return max(voltage, current)


@kernel
def state_residual(system: System, formula: Formula) -> float:
    """The largest of its residuals in rms salt, in stoichiometry and in temperature, as volts."""
    scalars = system.scalars
    salt = surface = mean_salt = middle = 0.0
    for volume in system.volumes:
        residual = volume.salt - volume.salt_predicted
        mean_salt += volume.share * volume.salt
        salt += volume.share * residual * residual
    for site in system.sites:
        volume = system.volumes[site.volume]
        residual = site.surface - site.surface_predicted
        surface += volume.share * residual * residual
        middle += volume.middle_weight * residual
    # The shares add up to 1 in each of three layers, and in each of two electrodes.
    state = math.sqrt(max(3 * total(salt) / total(mean_salt) ** 2, total(surface) / 2))
    largest = max(state / _STATE, abs(total(middle)) / _MIDDLE)
    if system.design.heat_capacity > 0:
        kelvin = abs(scalars.temperature - weigh(formula.predictor, scalars.temperatures))
        largest = max(largest, kelvin / _KELVIN)
    return largest
