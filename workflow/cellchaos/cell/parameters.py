"""A whole cell, whose numbers and curves each have a dotted name such as `anode.porosity`."""

import html
import warnings
from collections.abc import Mapping

from pydantic import Field, InstanceOf

from cellchaos.cell import building, variation
from cellchaos.cell.curves import Curve, Points
from cellchaos.cell.provenance import Calibration, Origin
from cellchaos.cell.stack import Stack, one_c
from cellchaos.errors import excerpt


class Cell(Stack):
    """A lithium-ion cell, as `load_cell` returns it. It never changes: its methods give copies.

    Its attributes are the keys of a cell file, in SI units (see config/README.md).

    Example:
        >>> cell = cellchaos.load_cell("config/cells/made-up-pouch.yaml")
        >>> cell.anode.porosity
        0.3
        >>> cell
        Cell of 10 Ah, from 2.8 to 4.2 V, at 298.15 K
    """

    calibration: Calibration | None = None
    origin: InstanceOf[Origin] = Field(Origin(), exclude=True)

    def parameters(self) -> dict[str, Curve]:
        """Every number and curve of the cell.

        Returns:
            Each by its dotted name, in SI units. A curve is an expression in x, or a table.

        Example:
            >>> cellchaos.load_cell("config/cells/lco.yaml").parameters()["anode.thickness"]
            8e-05
        """
        return dict(variation.parameters(self))

    def with_values(self, values: Mapping[str, float]) -> "Cell":
        """A copy with some parameters replaced. It starts at the same stoichiometries.

        Args:
            values: In SI units, by the names of `parameters`. Each electrode also has a `loading`
                (1 for this cell) and a `calendered_thickness` (m).

        Returns:
            The new cell, checked like one that is read from a file.

        Example:
            >>> cell = cellchaos.load_cell("config/cells/made-up-pouch.yaml")
            >>> round(cell.with_values({"anode.loading": 1.1}).anode.porosity, 2)
            0.23
        """
        return variation.varied(self, variation.as_numbers(values)).checked()

    def as_built(self, values: Mapping[str, float]) -> "Cell":
        """A copy as a production line would build it: its lithium comes with its cathode.

        Args:
            values: As for `with_values`, and `formation_loss` as a share of the anode's capacity.

        Returns:
            The new cell, charged as this one is. A warning tells of an anode that is too small.

        Example:
            >>> cell = cellchaos.load_cell("config/cells/made-up-pouch.yaml")
            >>> heavy = cell.as_built({"cathode.loading": 1.03})
            >>> round(cellchaos.discharge(heavy).end_time / cellchaos.discharge(cell).end_time, 2)
            1.03
        """
        built = building.build(self, variation.as_numbers(values), is_checked=True)
        if built.overfilled:
            warnings.warn(
                "The anode is too small for this cell's lithium. The rest counts as plated.",
                stacklevel=2,
            )
        return built.cell

    def __repr__(self) -> str:
        size = f"{one_c(self):.4g} {'Ah' if self.area else 'Ah/m²'}"
        voltages = f"down to {self.cutoff_voltage:g} V"
        if self.upper_voltage:
            voltages = f"from {self.cutoff_voltage:g} to {self.upper_voltage:g} V"
        return f"Cell of {size}, {voltages}, at {self.temperature:g} K"

    def _repr_html_(self) -> str:
        rows = "".join(
            f"<tr><td>{html.escape(name)}</td><td>{html.escape(_shown(value))}</td></tr>"
            for name, value in self.parameters().items()
        )
        return f"<details><summary>{self!r}</summary><table>{rows}</table></details>"


def _shown(value: Curve) -> str:
    if isinstance(value, Points):
        return f"a table of {len(value.x)} points"
    return excerpt(value) if isinstance(value, str) else f"{value:.6g}"
