"""Butler–Volmer kinetics, inverted to give the potential that a reaction current needs.

    ψ = φ_s − φ_e + (2RT/F)(1 − t₊) ln c
      = U(θ) + (2RT/F) asinh(j / 2 a i_ex) + (2RT/F)(1 − t₊) ln c

With the diffusion potential counted in, ψ changes from volume to volume by ohmic drops alone.
"""

import math

from cellchaos.p2d.jit import kernel
from cellchaos.p2d.system import Solid, State
from cellchaos.p2d.tables import look_up_all

# V. An OCP that stays finite would let θ approach 0 or 1 without end, past rounding error. So U has
# BARRIER · (1/θ − 1/(1 − θ)) added, which is 10 µV at θ = 0.001.
BARRIER = 1e-8


@kernel
def update_surface(solid: Solid, state: State) -> None:
    """The reaction currents and surface stoichiometries that go with the face currents."""
    current, surface = state.current[solid.start :], state.surface[solid.start :]
    rest, response = solid.particles.surface_rest, solid.particles.surface_response
    for i in range(solid.reaction.size):
        solid.reaction[i] = current[i + 1] - current[i]
        surface[i] = rest[i] + response[i] * solid.reaction[i]


@kernel
def update_potential(solid: Solid, state: State, thermal: float, diffusion: float) -> None:
    """ψ and its derivatives in each volume. `thermal` and `diffusion` are its two prefactors, V."""
    salt, surface = state.salt[solid.start :], state.surface[solid.start :]
    response = solid.particles.surface_response
    look_up_all(solid.ocp, surface, solid.potential, solid.by_reaction)
    for i in range(solid.reaction.size):
        per_site = 1 / (surface[i] * (1 - surface[i]))
        solid.potential[i] += BARRIER * (1 - 2 * surface[i]) * per_site
        solid.by_reaction[i] -= BARRIER * (per_site - 2) * per_site
    for i in range(solid.reaction.size):
        c, sites = salt[i], surface[i] * (1 - surface[i])
        per_reaction = 1 / (solid.exchange[i] * math.sqrt(c * sites))
        sinh = solid.reaction[i] * per_reaction
        solid.drive[i] = sinh
        solid.drive_by_reaction[i] = per_reaction - sinh * (0.5 - surface[i]) / sites * response[i]
    for i in range(solid.reaction.size):
        sinh = solid.drive[i]
        sech = 1 / math.sqrt(1 + sinh * sinh)
        solid.drive_by_reaction[i] *= sech
        solid.by_reaction[i] = (
            solid.by_reaction[i] * response[i] + thermal * solid.drive_by_reaction[i]
        )
        solid.by_salt[i] = (diffusion - 0.5 * thermal * sinh * sech) / salt[i]
    # The logarithms have a loop of their own, so that those above compile to vector instructions.
    for i in range(solid.reaction.size):
        sinh = solid.drive[i]
        asinh = math.copysign(math.log(abs(sinh) + math.sqrt(1 + sinh * sinh)), sinh)
        solid.potential[i] += thermal * asinh + diffusion * math.log(salt[i])
