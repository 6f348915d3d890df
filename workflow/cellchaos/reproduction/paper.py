"""The paper's rates, and its 19 inputs by their symbols."""

from cellchaos.config.definition import Study
from cellchaos.errors import InputError

RATES = (0.25, 1.0, 4.0)

_OF_LAYERS = {"ε": "porosity", "brugg": "bruggeman", "L": "thickness"}
_OF_SOLIDS = {
    "σ": "conductivity",
    "Ds": "diffusivity",
    "k": "rate_constant",
    "r": "particle_radius",
}
SYMBOLS = {"D": "electrolyte.diffusivity", "t+": "electrolyte.transference_number"} | {
    f"{symbol}_{layer[0]}": f"{layer}.{name}"
    for layer in ("anode", "separator", "cathode")
    for symbol, name in (_OF_LAYERS if layer == "separator" else _OF_LAYERS | _OF_SOLIDS).items()
}


def require_paper_study(study: Study) -> None:
    is_plain = not (study.config.tests or study.correlations or study.production.as_built)
    if not is_plain or study.config.rates != RATES or set(study.inputs) != set(SYMBOLS.values()):
        raise InputError(
            "reproduce checks the paper's own study, so rates must be 0.25, 1 and 4, with a fixed "
            "start and no tests or correlations, and "
            f"{study.config.inputs} must list its 19 inputs. Run it with the default config."
        )
