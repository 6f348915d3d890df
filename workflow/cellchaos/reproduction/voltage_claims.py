"""What the paper says of the voltage."""

from collections.abc import Iterator

from cellchaos.decision.results import select
from cellchaos.reproduction.evidence import (
    Claim,
    Evidence,
    by_rate,
    falls,
    matters,
    matters_at_4c_only,
    rises,
)
from cellchaos.reproduction.paper import SYMBOLS
from cellchaos.study.quantities import NEGLIGIBLE

ONSET = 80  # t* down to which a discharge counts as just begun


def voltage_claims(found: Evidence) -> Iterator[Claim]:
    std = 1000 * found.curves("voltage", "std")
    yield Claim(
        "Spread of the first voltage",
        "At t* = 100 it grows with the rate.",
        f"{by_rate(std[:, 0], 1)} mV",
        rises(std[:, 0]),
    )
    yield Claim(
        "Largest spread of the voltage",
        "It occurs at 1C.",
        f"{by_rate(std.max(axis=1), 1)} mV",
        [std.max(axis=1).argmax() == 1],
    )
    yield Claim(
        "Porosity and Bruggeman exponent on voltage",
        "Those of all three layers are among the most important inputs at every rate.",
        *found.each_peak("voltage", "ε_a ε_s ε_c brugg_a brugg_s brugg_c", matters),
    )
    words, checks = found.each_peak("voltage", "k_a k_c r_a", matters)
    rows = select(found.results.sobol, qoi="voltage")
    kinetic = rows["input"].isin([SYMBOLS[symbol] for symbol in ("k_a", "k_c", "r_a")])
    later = rows[kinetic & (rows["rate"] <= 1) & (rows["coordinate"] < ONSET)]["total"].max()
    yield Claim(
        "Kinetics on voltage",
        "k and the anode's radius matter at every rate, but up to 1C only at the onset.",
        f"{words}; up to 1C and below t* = {ONSET}, at most {later:.3f}",
        [*checks, later < NEGLIGIBLE],
    )
    yield Claim(
        "Solid transport on voltage",
        "σ and Ds have no significant effect.",
        *found.negligible("voltage", "σ_a σ_c Ds_a Ds_c"),
    )
    words, checks = found.each_peak("voltage", "ε_s brugg_s L_s", rises)
    leader = found.important(4.0, "voltage")[0]
    yield Claim(
        "The separator on voltage",
        "Its inputs matter more as the rate rises, and at 4C its porosity leads.",
        f"{words}; at 4C {leader} leads",
        [*checks, leader == "ε_s"],
    )
    yield Claim(
        "Salt transport on voltage",
        "D and t+ matter at 4C only.",
        *found.each_peak("voltage", "D t+", matters_at_4c_only),
    )
    yield Claim(
        "Thicknesses on voltage",
        "The electrodes' matter less as the rate rises.",
        *found.each_peak("voltage", "L_a L_c", falls),
    )
