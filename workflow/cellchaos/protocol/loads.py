"""What a step asks of the cell. A current or a power is positive in discharge."""

import hashlib
from dataclasses import dataclass
from functools import cached_property, lru_cache
from pathlib import Path
from typing import ClassVar, NamedTuple

import numpy as np

from cellchaos.constants import SECONDS_PER_HOUR
from cellchaos.errors import InputError, collected_warnings, warn

MAX_PROFILE_ROWS = 1_000_000


class Size(NamedTuple):
    """What turns a load into a current per area."""

    one_c: float  # A/m²
    area: float  # m²
    voltage: float  # V: a low one, at which a power needs the most current


@dataclass(frozen=True)
class Steady:
    """A load that does not change."""

    amount: float

    unit: ClassVar[str]
    noun: ClassVar[str]
    possible: ClassVar[tuple[float, float]]  # beyond these it is a typing error
    needs_area: ClassVar[bool] = False

    def per_area(self, size: Size) -> float:
        """As the solver takes it: in A/m², W/m² or V."""
        return self.amount / size.area if self.needs_area else self.amount

    def peak_rate(self, size: Size) -> float:
        return abs(self.per_area(size)) / size.one_c

    @property
    def identity(self) -> list[object]:
        """What decides a simulation."""
        return [self.amount, self.unit]

    def __str__(self) -> str:
        return f"{abs(self.amount):g} {self.unit}"


class Rate(Steady):
    unit = "C"
    noun = "C-rate"
    possible = (1e-6, 1e3)

    def per_area(self, size: Size) -> float:
        return self.amount * size.one_c

    def __str__(self) -> str:
        return f"{abs(self.amount):.4g}C"


class Current(Steady):
    unit = "A"
    noun = "current"
    possible = (1e-12, 1e6)
    needs_area = True


class Power(Steady):
    unit = "W"
    noun = "power"
    possible = (1e-12, 1e7)
    needs_area = True

    def peak_rate(self, size: Size) -> float:
        return super().peak_rate(size) / size.voltage


class Voltage(Steady):
    unit = "V"
    noun = "voltage"
    possible = (1e-3, 10.0)

    def peak_rate(self, size: Size) -> float:
        """A hold's current follows from the step before it."""
        return 0.0


REST = Rate(0.0)


@dataclass(frozen=True, eq=False)
class Profile:
    """A current or a power that is linear between rows. Two rows at one time are a jump."""

    rows: np.ndarray  # (row, 2): the time in s from 0, and the load in A or W
    kind: type[Steady]  # a calibration also holds a Voltage in this way

    needs_area: ClassVar[bool] = True

    @property
    def duration(self) -> float:
        return float(self.rows[-1, 0])

    @cached_property
    def peak(self) -> Steady:
        return self.kind(float(np.abs(self.rows[:, 1]).max()))

    def peak_rate(self, size: Size) -> float:
        return self.peak.peak_rate(size)

    @cached_property
    def briefest(self) -> float:
        """About the shortest time over which the load changes by much, s."""
        lengths, changes = np.abs(np.diff(self.rows, axis=0)).T
        is_large = (changes > 0.1 * self.peak.amount)[:-1]
        # After a jump, what counts is how soon the next row looks at the cell.
        spans = np.maximum(lengths[:-1], lengths[1:])[is_large]
        return float(np.median(spans)) if spans.any() else self.duration

    @cached_property
    def identity(self) -> list[object]:
        return [hashlib.sha256(self.rows.tobytes()).hexdigest(), self.kind.unit]

    def __str__(self) -> str:
        time, load = self.rows.T
        net = float(np.diff(time) @ (load[1:] + load[:-1])) / 2 / SECONDS_PER_HOUR
        verb = "charge" if net < 0 else "discharge"
        return (
            f"{len(self.rows):,} rows over {self.duration:g} s, of up to {self.peak}, "
            f"which {verb} {abs(net):.4g} {self.kind.unit}h net"
        )


Load = Steady | Profile


def read_profile(path: Path) -> Profile:
    try:
        status = path.stat()
    except (OSError, ValueError):
        raise InputError(f"there is no file {path}. Check the path") from None
    profile, remarks = _read_profile(path, path.resolve(), status.st_mtime_ns, status.st_size)
    for remark in remarks:
        warn(remark)
    return profile


@lru_cache(maxsize=4)
def _read_profile(path: Path, *_version: object) -> tuple[Profile, list[str]]:
    """Reading takes longer than following, so a file is kept until it changes."""
    from cellchaos.cycler.reading import read_load  # pandas is slow to import

    with collected_warnings() as remarks:
        table = read_load(path)
    if len(table) > MAX_PROFILE_ROWS:
        raise InputError(f"{path}: has over the limit of {MAX_PROFILE_ROWS:,} rows. Shorten it")
    if table["time"].iloc[-1] == 0:
        raise InputError(f"{path}: all its rows have the same time. Correct them")
    kind = Current if "current" in table else Power
    return Profile(np.ascontiguousarray(table[["time", kind.noun]], float), kind), remarks
