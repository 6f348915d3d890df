"""A step of a test: a load, and the ends at the first of which it stops."""

from typing import Literal, NamedTuple

from cellchaos.protocol.loads import REST, Current, Load, Profile, Rate, Steady, Voltage

Side = Literal["", "<", ">"]  # on which an end is met; empty if the step does not say


class Step(NamedTuple):
    text: str
    load: Load
    seconds: float | None = None
    until_voltage: float | None = None
    until_current: Steady | None = None  # a Rate or a Current, without its sign
    voltage_side: Side = ""
    current_side: Side = ""

    @property
    def is_rest(self) -> bool:
        return self.load == REST

    @property
    def is_hold(self) -> bool:
        return isinstance(self.load, Voltage)

    @property
    def may_charge(self) -> bool:
        return self.is_profile or self.written_direction == -1

    @property
    def is_profile(self) -> bool:
        return isinstance(self.load, Profile)

    @property
    def sets_current(self) -> bool:
        return isinstance(self.load, Rate | Current) and not self.is_rest

    @property
    def written_direction(self) -> int | None:
        """1 for a discharge, -1 for a charge and 0 for a rest. None where only a run can tell."""
        if isinstance(self.load, Voltage | Profile):
            return None
        if self.is_rest:
            return 0
        return 1 if self.load.amount > 0 else -1

    @property
    def identity(self) -> list[object]:
        """What decides a simulation, whatever the spelling."""
        until_current = self.until_current.identity if self.until_current else None
        ends = [self.seconds, self.until_voltage, until_current]
        return [self.load.identity, *ends, self.voltage_side, self.current_side]

    @property
    def meaning(self) -> str:
        """The step as it was understood, in SI units."""
        verbs = {1: "discharge at", -1: "charge at", None: "hold at"}
        if self.is_rest:
            action = "rest"
        elif self.is_profile:
            action = f"follow {self.load},"
        else:
            action = f"{verbs[self.written_direction]} {self.load}"
        ends = []
        if self.seconds:
            ends.append(f"for {self.seconds:g} s")
        if self.until_voltage:
            ends.append(f"until {self.voltage_side} {self.until_voltage:g} V")
        if self.until_current:
            ends.append(f"until {self.current_side} {self.until_current}")
        return " ".join(f"{action} {' or '.join(ends) or 'to its end'}".split())
