"""Event detection: how far a step is from the voltage or the current that ends it."""

from cellchaos.p2d.compiling.jit import kernel
from cellchaos.p2d.state.system import AT_CURRENT, AT_VOLTAGE, Drive, Scalars

MET = 2e-4  # V or relative current: an end this near has been reached
_FAR = 1e9  # but finite, for margins are interpolated


@kernel
def nearest_end(scalars: Scalars, drive: Drive, polarity: float) -> tuple[float, int]:
    """The margin to it, which is negative beyond it, and its kind. `polarity` is the current's."""
    voltage = min(scalars.voltage - drive.lowest, drive.highest - scalars.voltage)
    flowing = polarity * scalars.current
    current = _FAR
    if drive.most_current > 0:
        current = 1 - flowing / drive.most_current
    if drive.least_current > 0:
        current = flowing / drive.least_current - 1
    if voltage < current:
        return voltage, AT_VOLTAGE
    return current, AT_CURRENT


@kernel
def snap(scalars: Scalars, drive: Drive, end: int, polarity: float) -> None:
    """Report the end itself, which the last time step has met within the tolerance."""
    if end == AT_VOLTAGE:
        is_low = scalars.voltage - drive.lowest < drive.highest - scalars.voltage
        scalars.voltage = drive.lowest if is_low else drive.highest
    elif end == AT_CURRENT:
        scalars.current = polarity * max(drive.least_current, drive.most_current)
