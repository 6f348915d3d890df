"""One implicit time step: predicted, solved, and judged by the predictor's miss."""

import math

from cellchaos.p2d.heat import next_temperature, set_temperature
from cellchaos.p2d.history import Formula, plan_step, weigh
from cellchaos.p2d.jit import kernel
from cellchaos.p2d.lanes import total
from cellchaos.p2d.newton import REACH, make_feasible, solve_step
from cellchaos.p2d.particles import prepare_particles
from cellchaos.p2d.system import BY_CURRENT, BY_VOLTAGE, Drive, System

# The errors that count as much as one volt.
_KELVIN, _RELATIVE_CURRENT, _STATE = 100.0, 3.0, 4.0  # the last in θ, and in c over its mean
_MIDDLE = 0.2  # in θ at the middle of an electrode, whose spread between cells can be tiny
_LEAST_RATE = 1e-3  # below this C-rate, a current's error is no longer taken as relative


@kernel
def attempt(
    system: System,
    drive: Drive,
    formula: Formula,
    order: int,
    points: int,
    root: float,
    tolerance: float,
) -> float:
    """Try a step to `root`. Returns its estimated error, which is infinite if it has failed."""
    whole, heats = system.whole, system.design.heat_capacity > 0
    step, error_factor = plan_step(formula, whole.roots, whole.newest, order, points, root)
    if heats:
        set_temperature(system, weigh(formula.predictor, whole.temperatures))
    _predict(system, formula)
    prepare_particles(system, formula, step)
    if step == 0:
        _restart(system, drive)
    elif not make_feasible(system):
        return math.inf
    # In a hold a small error in voltage is a large one in current.
    closer = 0.01 if step == 0 or drive.control == BY_VOLTAGE else 1.0
    if not solve_step(system, drive, step, closer * tolerance):
        return math.inf

    if drive.control == BY_CURRENT:
        whole.current = drive.target
    whole.charge = weigh(formula.past, whole.charges) + step * whole.current
    whole.energy = weigh(formula.past, whole.energies) + step * whole.current * whole.voltage
    miss = _predictor_miss(system, formula)
    if heats:
        temperature = next_temperature(system, weigh(formula.past, whole.temperatures), step)
        miss = max(miss, abs(temperature - whole.temperature) / _KELVIN)
        whole.temperature = temperature
    return error_factor * miss


@kernel
def _predict(system: System, formula: Formula) -> None:
    row = system.whole.newest
    for volume in system.volumes:
        volume.salt_past = weigh(formula.past, volume.salts)
        volume.salt_predicted = weigh(formula.predictor, volume.salts)
        volume.salt = max(volume.salt_predicted, (1 - REACH) * volume.salts[row])
    for site in system.sites:
        site.reaction = weigh(formula.predictor, site.reactions)
        site.surface_predicted = weigh(formula.predictor, site.surfaces)


@kernel
def _restart(system: System, drive: Drive) -> None:
    """The guess for a step's first instant: an even reaction, or the present one for a hold."""
    current = drive.target if drive.control == BY_CURRENT else 0.0
    for site in system.sites:
        volume = system.volumes[site.volume]
        site.rest = site.surface = site.surface_predicted  # a sum of modes could round past 0 or 1
        if drive.control != BY_VOLTAGE:
            share = volume.share * system.material_designs[site.material].share
            site.reaction = site.is_present * current * share * (1.0 - volume.layer)


@kernel
def _predictor_miss(system: System, formula: Formula) -> float:
    """The largest of the misses in voltage, in current, and in rms salt and stoichiometry."""
    whole = system.whole
    salt = surface = mean_salt = middle = 0.0
    for volume in system.volumes:
        miss = volume.salt - volume.salt_predicted
        mean_salt += volume.share * volume.salt
        salt += volume.share * miss * miss
    for site in system.sites:
        volume, miss = system.volumes[site.volume], site.surface - site.surface_predicted
        surface += volume.share * miss * miss
        middle += volume.middle_weight * miss
    voltage = abs(whole.voltage - weigh(formula.predictor, whole.voltages))
    current = abs(whole.current - weigh(formula.predictor, whole.currents))
    current /= _RELATIVE_CURRENT * (abs(whole.current) + _LEAST_RATE * system.design.one_c)
    state = math.sqrt(max(3 * total(salt) / total(mean_salt) ** 2, total(surface) / 2))
    return max(voltage, current, state / _STATE, abs(total(middle)) / _MIDDLE)
