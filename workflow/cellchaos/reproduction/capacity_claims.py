"""What the paper says of the capacity, and of its method's accuracy."""

from collections.abc import Iterator

import numpy as np

from cellchaos.decision.results import select
from cellchaos.protocol.discharge import MAH_PER_CM2
from cellchaos.reproduction.collocation import error_ratios
from cellchaos.reproduction.evidence import (
    ELECTROLYTE,
    SURFACE,
    Claim,
    Evidence,
    by_rate,
    falls,
    matters,
    matters_at_4c_only,
)
from cellchaos.study.quantities import ERROR_TARGET, NEGLIGIBLE, capacity_column
from cellchaos.uq.sparse_grid import smolyak

APART = 0.5  # standard deviations between nominal and mean that count as a difference


def method_claims(found: Evidence) -> Iterator[Claim]:
    for subject, quantities in (
        ("capacity", ["capacity"]),
        ("voltage", ["voltage"]),
        ("concentrations", [*ELECTROLYTE, *SURFACE]),
    ):
        errors = np.hstack([found.curves(qoi, "relative_error") for qoi in quantities]).ravel()
        yield Claim(
            f"Validation error of {subject}",
            "Below 1% with order 3 and 1,000 samples.",
            f"Below 1% at {np.sum(errors < ERROR_TARGET)} of {errors.size} points; "
            f"the largest is {100 * errors.max():.2g}%",
            (errors < ERROR_TARGET).tolist(),
        )
    by_order = error_ratios(found.results.collocation)
    order = by_order.median().idxmin()
    ratios = by_order[order]
    yield Claim(
        "BPDN against collocation",
        "With 761 samples, BPDN's error in the capacity at 1C is about a tenth of collocation's.",
        f"Collocation at its best order, {order}, has {ratios.median():.1f} times the error at the "
        f"median point ({ratios.min():.1f} to {ratios.max():.1f}). At order 3 it has "
        f"{by_order[3].median():.1f} times",
        [ratios.median() > 1, 5 <= ratios.median() <= 20],
    )
    sizes = [len(smolyak(list(found.study.inputs.values()), level)[1]) for level in (2, 3)]
    yield Claim(
        "Size of the sparse grids",
        "Level 2 needs 761 simulations and level 3 needs 9,976.",
        f"{sizes[0]:,} and {sizes[1]:,}",
        [sizes[0] == 761, sizes[1] == 9976],
    )


def spread_claims(found: Evidence) -> Iterator[Claim]:
    voltages = found.curves("capacity", "coordinate")
    std = found.curves("capacity", "std")[:, -1]
    exchanged = [run.capacity_at(v) for run, v in zip(found.exchanged, voltages, strict=True)]
    yield from _nominal_claims(found, found.curves("capacity", "nominal"), "printed thicknesses")
    yield from _nominal_claims(found, np.array(exchanged), "exchanged thicknesses")
    yield Claim(
        "Spread of the final capacity",
        "Its standard deviation is largest at 4C.",
        f"{by_rate(std)} mAh/cm²",
        [std.argmax() == 2],
    )
    capacities = found.results.samples[capacity_column(1.0)]
    times = capacities * MAH_PER_CM2 / found.study.cell.current_density
    yield Claim(
        "End times at 1C",
        "Some cells end before 3,200 s, and the last at 3,426 s.",
        f"From {times.min():,.0f} to {times.max():,.0f} s",
        [times.min() < 3200, abs(times.max() / 3426 - 1) < 0.01],
    )


def _nominal_claims(found: Evidence, nominal: np.ndarray, variant: str) -> Iterator[Claim]:
    mean = found.curves("capacity", "mean")
    std = found.curves("capacity", "std")[:, -1]
    excess = (nominal - mean) / std[:, None]
    seconds = MAH_PER_CM2 / (np.array(found.rates) * found.study.cell.current_density)
    for rates, paper, which, checks in (
        ("0.25C and 1C", "overestimates the capacity", slice(0, 2), excess[:2, -1] > APART),
        ("4C", "meets the mean capacity", slice(2, 3), abs(excess[2:, -1]) < APART),
    ):
        yield Claim(
            f"Nominal cell at {rates}, {variant}",
            f"It {paper}.",
            f"It lasts {by_rate((nominal[:, -1] * seconds)[which], 0)} s and the mean "
            f"{by_rate((mean[:, -1] * seconds)[which], 0)} s, a difference of "
            f"{by_rate(excess[which, -1], 2)} standard deviations",
            checks.tolist(),
        )
    stays_apart = np.logical_and.accumulate(excess[:2, ::-1] > APART, axis=1)[:, ::-1]
    apart = np.where(stays_apart, found.curves("capacity", "coordinate")[:2], 0).max(axis=1)
    yield Claim(
        f"Where nominal and mean part, {variant}",
        "At about 3.7 V at 0.25C, and 3.3 V at 1C.",
        "They stay half the final standard deviation apart: "
        + " / ".join(f"from {volts:.2f} V" if volts else "nowhere" for volts in apart),
        (np.abs(apart - [3.7, 3.3]) < 0.15).tolist(),
    )
    samples = found.results.samples[[capacity_column(rate) for rate in found.rates]]
    reach = 100 * (samples >= nominal[:, -1]).mean().to_numpy()
    yield Claim(
        f"Chance of reaching the nominal capacity, {variant}",
        "Very small at 0.25C and 1C, and much larger at 4C.",
        f"{by_rate(reach, 1)}% of the samples",
        [reach[:2].max() < 5, reach[2] > 2 * reach[:2].max()],
    )


def sensitivity_claims(found: Evidence) -> Iterator[Claim]:
    yield Claim(
        "Porosity and Bruggeman exponent on capacity",
        "Those of all three layers are among the most important inputs at every rate.",
        *found.each_peak("capacity", "ε_a ε_s ε_c brugg_a brugg_s brugg_c", matters),
    )
    yield Claim(
        "Inputs that do not matter to capacity",
        "σ, t+, Ds, k and the anode's radius are insignificant at every rate.",
        *found.negligible("capacity", "σ_a σ_c t+ Ds_a Ds_c k_a k_c r_a"),
    )
    words, checks = found.each_peak("capacity", "L_a L_c", falls)
    separator = found.peak("capacity", "L_s")
    yield Claim(
        "Thicknesses on capacity",
        "The electrodes' matter less as the rate rises; the separator's matters most at 4C.",
        f"{words}; L_s {by_rate(separator)}",
        [*checks, separator.argmax() == 2],
    )
    yield Claim(
        "Salt diffusivity on capacity",
        "D matters at 4C only.",
        *found.each_peak("capacity", "D", matters_at_4c_only),
    )
    last = found.study.config.points - 1
    inputs = [found.important(rate, "capacity", last) for rate in found.rates]
    yield Claim(
        "Inputs that matter to the final capacity",
        "Two at 0.25C, four at 1C and seven at 4C.",
        " / ".join(f"{len(names)} ({', '.join(names)})" for names in inputs),
        [len(names) == count for names, count in zip(inputs, (2, 4, 7), strict=True)],
    )
    rows = select(found.results.sobol, rate=0.25, qoi="capacity", input="cathode.particle_radius")
    radii = [found.peak("capacity", symbol)[0] for symbol in ("r_a", "r_c")]
    yield Claim(
        "Particle radii on capacity",
        "They have no significant effect at a low rate.",
        f"At 0.25C r_a reaches {radii[0]:.3f} and r_c {radii[1]:.3f}; r_c matters down to "
        f"{rows[rows['total'] > NEGLIGIBLE]['coordinate'].min():.2f} V",
        [peak < NEGLIGIBLE for peak in radii],
    )
