"""What the paper says of the concentrations in the electrolyte and at the particles' surface."""

from collections.abc import Iterator

import numpy as np

from cellchaos.reproduction.evidence import (
    ELECTROLYTE,
    SURFACE,
    Claim,
    Evidence,
    by_rate,
    falls,
    rises,
)

SMALL = 0.05  # an index that the paper would plot, but call small


def electrolyte_claims(found: Evidence) -> Iterator[Claim]:
    anode, separator, cathode = ELECTROLYTE
    end, spread = (found.curves(cathode, column)[2, -1] for column in ("mean", "std"))
    yield Claim(
        "Depletion of the cathode's electrolyte",
        "At 4C it approaches zero at the end of discharge, and still varies there.",
        f"{end:.0f} ± {spread:.0f} mol/m³",
        [end < 0.2 * found.study.cell.electrolyte.initial_concentration, spread > 0],
    )
    in_cathode = found.important(0.25, cathode)
    in_anode = found.important(0.25, anode)
    named = {"D", "ε_c", "brugg_c", "ε_a", "brugg_a", "ε_s", "t+", "L_c", "brugg_s"}
    yield Claim(
        "Inputs that matter to the electrolyte at 0.25C",
        "In the cathode mainly ε_c, brugg_c and D. In the anode these, and ε_a, brugg_a, ε_s, "
        "brugg_s, t+ and L_c.",
        f"Cathode: {', '.join(in_cathode)}. Anode: {', '.join(in_anode)}",
        [set(in_cathode[:3]) == {"ε_c", "brugg_c", "D"}, set(in_anode) == named],
    )
    words, checks = found.negligible(ELECTROLYTE, "σ_a σ_c Ds_a Ds_c")
    kinetics = found.peak(ELECTROLYTE, "k_a k_c").max()
    yield Claim(
        "Solid transport and kinetics on the electrolyte",
        "σ and Ds have no significant effect, and k a small one.",
        f"{words}, k {kinetics:.3f}",
        [*checks, kinetics < SMALL],
    )
    peaks = {s: np.array([found.peak(qoi, s) for qoi in ELECTROLYTE]) for s in ("D", "t+")}
    yield Claim(
        "Salt transport, by region",
        "D and t+ matter more in both electrodes than in the separator, at every rate.",
        "; ".join(
            f"{symbol} in the {region} {by_rate(values)}"
            for symbol, by_region in peaks.items()
            for region, values in zip(("anode", "separator", "cathode"), by_region, strict=True)
        ),
        np.ravel([by_region[[0, 2]] > by_region[1] for by_region in peaks.values()]).tolist(),
    )
    salt = [found.peak(qoi, "D") for qoi in (anode, cathode, separator)]
    yield Claim(
        "Salt diffusivity, by rate",
        "As the rate rises, D matters more in the electrodes and less in the separator.",
        "Anode {}; cathode {}; separator {}".format(*map(by_rate, salt)),
        rises(salt[0]) + rises(salt[1]) + falls(salt[2]),
    )
    yield Claim(
        "Thicknesses on the electrolyte",
        "The electrodes' matter more as the rate rises.",
        *found.each_peak(ELECTROLYTE, "L_a L_c", rises),
    )


def surface_claims(found: Evidence) -> Iterator[Claim]:
    anode, cathode = (found.curves(qoi, "std") for qoi in SURFACE)
    growing = [all(rises(anode[2])), all(rises(cathode[2]))]
    yield Claim(
        "Spread of the surface concentration",
        "In the anode it hardly grows at 0.25C and 1C. At 4C it grows steadily in both electrodes.",
        f"In the anode it ends at {by_rate(anode[:, -1], 0)} mol/m³, after peaks of "
        f"{by_rate(anode.max(axis=1), 0)}. At 4C it grows at every step in {sum(growing)} of 2",
        [*(anode[:2].max(axis=1) < 0.5 * anode[2].max()), *growing],
    )
    yield Claim(
        "Solid transport on the surface concentration",
        "σ and Ds have no significant effect.",
        *found.negligible(SURFACE, "σ_a σ_c Ds_a Ds_c"),
    )
    radii = found.peak(SURFACE[0], "r_a"), found.peak(SURFACE[1], "r_c")
    yield Claim(
        "Particle radii on the surface concentration",
        "As the rate rises, the anode's matters less and the cathode's more.",
        f"r_a {by_rate(radii[0])}; r_c {by_rate(radii[1])}",
        falls(radii[0]) + rises(radii[1]),
    )
