"""The settings as they are read: a file, with others laid over it."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from pydantic import (
    ValidationError,
)

from cellchaos.config.study_config import Config
from cellchaos.errors import InputError, warn
from cellchaos.protocol.rates import parse_rate
from cellchaos.sheets.documents import merged, nested, read_mapping
from cellchaos.sheets.models import first_problem


def read_config(path: Path | None, layers: Mapping[str, Mapping[str, Any]]) -> Config:
    """The settings in a file, with others laid over them, each under the name of its source."""
    settings = nested(read_mapping(path), path) if path and (path.exists() or not layers) else {}
    sources = dict.fromkeys(settings, str(path))
    _warn_of_empty_specs(settings, {}, path)
    for source, layer in layers.items():
        layer = nested(layer, source)
        _warn_of_empty_specs(layer, settings, source)
        limits = layer.get("minimum_capacity")
        if isinstance(limits, Mapping):
            settings["minimum_capacity"] = _without_rates(settings.get("minimum_capacity"), limits)
        settings = merged(settings, layer)
        sources = sources | dict.fromkeys(layer, source)
    try:
        # A key with nothing after it, such as a section whose lines are all comments, is not set.
        return Config.model_validate({key: v for key, v in settings.items() if v is not None})
    except ValidationError as error:
        keys = [found["loc"][0] for found in error.errors() if found["loc"]]
        blamed = dict.fromkeys(sources[str(key)] for key in keys) or [
            path or "the module's config",
            *layers,
        ]
        raise InputError(
            f"{' or '.join(map(str, blamed))}: {first_problem(Config, error)}"
        ) from None


def _warn_of_empty_specs(
    layer: Mapping[str, Any], below: Mapping[str, Any], source: object
) -> None:
    """Unless the empty spec is an overlay's way to drop one."""
    specs = layer.get("specs")
    for name, limits in specs.items() if isinstance(specs, Mapping) else ():
        if limits is None and name not in (below.get("specs") or {}):
            warn(f"{source}: specs: {name} has no limit, and is left out. Give it {{min: …}}.")


def _without_rates(limits: Any, replaced: Mapping[Any, Any]) -> Any:
    """An overlay replaces a rate's minimum, however it spells the rate."""
    try:
        rates = {parse_rate(key) for key in replaced}
        return {key: value for key, value in limits.items() if parse_rate(key) not in rates}
    except (AttributeError, InputError):
        return limits
