"""How finely a test is resolved."""

from typing import Annotated

from pydantic import Field

from cellchaos.sheets.models import Integer, Model, Number


class SolverSettings(Model):
    cells: Annotated[Integer, Field(ge=4, le=4000)] | None = None
    """Finite volumes per electrode. Unless given, they follow from the cell and the test."""

    particle_modes: Annotated[Integer, Field(ge=2, le=30)] | None = None
    """Modes per particle, or radii where its diffusivity varies. Likewise."""

    tolerance: Annotated[Number, Field(ge=1e-9, le=1e-2)] = 1e-4
    """Error allowed per time step, in volts. time_step.py says what counts as much."""

    max_steps: Annotated[Integer, Field(ge=1, le=1_000_000)] = 5000

    def tightened(self) -> "SolverSettings":
        """The settings for a second attempt at a run that did not converge."""
        tighter = {"tolerance": self.tolerance / 10, "max_steps": self.max_steps * 10}
        return self.model_copy(update=tighter)
