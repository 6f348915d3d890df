"""The paper's statements, one by one, beside what the study's tables give."""

from collections.abc import Iterator

import pandas as pd

from cellchaos.config.definition import Study
from cellchaos.reproduction import capacity_claims, concentration_claims, voltage_claims
from cellchaos.reproduction.evidence import Claim, Evidence, by_rate
from cellchaos.study.quantities import QUANTITIES


def claims_table(study: Study) -> pd.DataFrame:
    evidence = Evidence(study)
    topics = (
        capacity_claims.method_claims,
        capacity_claims.spread_claims,
        capacity_claims.sensitivity_claims,
        voltage_claims.voltage_claims,
        concentration_claims.electrolyte_claims,
        concentration_claims.surface_claims,
        _conclusions,
    )
    claims = (claim for topic in topics for claim in topic(evidence))
    return pd.DataFrame(
        [(claim.claim, claim.paper, f"{claim.found}.", claim.verdict) for claim in claims],
        columns=["claim", "paper", "found", "verdict"],
    )


def _conclusions(found: Evidence) -> Iterator[Claim]:
    ranking = found.results.ranking
    structure = ranking[ranking["input"].str.endswith(("porosity", "bruggeman"))]
    shares = structure.groupby("rate")["first"].sum() / len(QUANTITIES)
    yield Claim(
        "Conclusion: what to control",
        "Porosity and Bruggeman exponent are the most important inputs at every rate.",
        f"On their own they explain {by_rate(100 * shares, 0)}% of the variance, averaged over the "
        "seven quantities",
        (shares > 0.5).tolist(),
    )
    leaders = ranking[ranking["rank"] == 1].groupby("qoi")["input"].nunique()
    yield Claim(
        "Conclusion: the rate decides",
        "Which inputs matter most depends strongly on the discharge rate.",
        f"The leading input changes with the rate for {(leaders > 1).sum()} of 7 quantities",
        [(leaders > 1).any(), (leaders > 1).mean() > 0.5],
    )
