"""A test: its steps, and the state in which a cell begins them."""

from functools import lru_cache
from typing import Annotated, Any

from pydantic import Field, PlainSerializer, PlainValidator

from cellchaos.cell.charge import RestVoltage
from cellchaos.cell.stack import Stack, Temperature
from cellchaos.errors import InputError, excerpt
from cellchaos.protocol.loads import Rate
from cellchaos.protocol.parsing import parse_steps
from cellchaos.protocol.steps import Step
from cellchaos.sheets.models import Model, measured_in
from cellchaos.sheets.units import in_si

_IN_BPX = {
    "area": "Electrode area",
    "thermal.density": "Density",
    "thermal.specific_heat": "Specific heat capacity",
    "thermal.volume": "Volume",
    "thermal.external_area": "External surface area",
}


def _optional_steps(texts: Any) -> tuple[Step, ...]:
    return () if texts in (None, [], ()) else parse_steps(texts)


def _as_start(value: Any) -> float | RestVoltage | None:
    if value is None or isinstance(value, RestVoltage):
        return value
    if isinstance(value, str) and "v" in value.lower():
        return RestVoltage(in_si(value, "V"))
    share = value if isinstance(value, float) else in_si(value, "")
    if not 0 <= share <= 1:
        raise ValueError(
            f"is {excerpt(value)}, but should be from 0 to 1, or a rest voltage such as 4.0 V."
        )
    return share


_BY_MEANING = PlainSerializer(lambda steps: [step.identity for step in steps])
Start = Annotated[
    float | RestVoltage | None,
    PlainValidator(_as_start),
    PlainSerializer(lambda start: str(start) if isinstance(start, RestVoltage) else start),
]


class Procedure(Model):
    steps: Annotated[tuple[Step, ...], PlainValidator(parse_steps), _BY_MEANING]
    prepare: Annotated[tuple[Step, ...], PlainValidator(_optional_steps), _BY_MEANING] = ()
    """Steps that run first, and count toward no metric."""

    state_of_charge: Start = None
    temperature: Temperature | None = None
    heat_transfer: Annotated[float, Field(ge=0, le=1e6), measured_in("W/(m² K)")] | None = None

    @classmethod
    @lru_cache(maxsize=128)
    def at_rate(cls, rate: float) -> "Procedure":
        """A discharge down to the cell's own cut-off."""
        return cls.model_construct(steps=(Step(f"Discharge at {rate:g}C", Rate(rate)),))

    @property
    def all_steps(self) -> tuple[Step, ...]:
        """In the order in which they run. A step's number is its place here."""
        return self.prepare + self.steps

    @property
    def counted(self) -> range:
        """The numbers of the steps that count toward the metrics."""
        return range(len(self.prepare), len(self.prepare) + len(self.steps))

    @property
    def pulse(self) -> int | None:
        """The number of the first timed current step that follows a rest or the start."""
        steps = self.all_steps
        for number in self.counted:
            is_rested = number == 0 or steps[number - 1].is_rest
            if is_rested and steps[number].seconds and steps[number].sets_current:
                return number
        return None

    def require_fit_for(self, cell: Stack) -> None:
        """Refuse a test that needs what the cell's file does not give."""
        if cell.area is None:
            for step in self.all_steps:
                if any(load and load.needs_area for load in (step.load, step.until_current)):
                    raise InputError(
                        f"the step '{step.text}' needs the cell's `area`. Add that, or use C-rates."
                    )
        if self.heat_transfer is None:
            return
        needed = {f"thermal.{name}": value for name, value in cell.thermal}
        needed["area"] = cell.area
        del needed["thermal.heat_transfer"]
        if self.heat_transfer == 0:
            del needed["thermal.external_area"]
        missing = [f"{name} ({_IN_BPX[name]})" for name, value in needed.items() if value is None]
        if missing:
            raise InputError(
                f"heat_transfer needs what the cell's file lacks: {', '.join(missing)}. "
                "Add them to it, or remove heat_transfer."
            )
