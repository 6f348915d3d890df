"""The records of a `System` that depend only on how many volumes, materials and nodes it has."""

from typing import Any

import numpy as np

from cellchaos.p2d import particles, system
from cellchaos.p2d.lanes import WIDTH
from cellchaos.p2d.records import blank
from cellchaos.p2d.system import ANODE, CATHODE, SEPARATOR

_BEYOND = CATHODE + 1  # the layer of the volumes that fill up the last pack


def arrange(shelled: list[bool], in_anode: int, cells: int, modes: int) -> tuple[Any, ...]:
    """The last six fields of a System. `shelled` says whether each material's D_s varies."""
    in_separator = max(2, min(4, cells // 4), cells // 6)
    count = 2 * cells + in_separator
    layers = np.repeat(
        [ANODE, SEPARATOR, CATHODE, _BEYOND], [cells, in_separator, cells, -count % WIDTH]
    )
    materials, volumes = _materials(shelled, in_anode), _volumes(layers)
    sites, nodes = _sites(materials, volumes, modes)
    whole = blank(system.Whole, 1)
    whole["cells"], whole["volume_count"] = cells, count
    whole["anode_sites"] = np.sum(sites["material"] < in_anode)
    return whole, materials, volumes, sites, blank(system.Block, len(volumes)), nodes


def _materials(shelled: list[bool], in_anode: int) -> Any:
    materials, number = blank(system.Material, len(shelled)), np.arange(len(shelled))
    materials["layer"] = np.where(number < in_anode, ANODE, CATHODE)
    materials["is_blended"] = np.where(number < in_anode, in_anode, len(shelled) - in_anode) > 1
    materials["is_first"] = (number == 0) | (number == in_anode)
    materials["has_shells"] = shelled
    for offset, name in enumerate(("ocp", "entropic", "diffusivity"), start=2):
        materials[name] = offset + 3 * number
    return materials


def _volumes(layers: np.ndarray) -> Any:
    left, right = np.r_[ANODE, layers[:-1]], np.r_[layers[1:], _BEYOND]
    terminal = (layers != SEPARATOR) * (1.0 * (left == SEPARATOR) - (right == SEPARATOR))
    fields = {
        "layer": layers,
        "is_open": right != _BEYOND,
        "is_inner": (layers == right) & np.isin(layers, (ANODE, CATHODE)),
        "terminal": terminal,
        "crossed": np.abs(terminal) + 2 * (layers == SEPARATOR),
    }
    volumes = blank(system.Volume, layers.size // WIDTH)
    for name, values in fields.items():
        volumes[name] = values.reshape(-1, WIDTH)
    return volumes


def _sites(materials: Any, volumes: Any, modes: int) -> tuple[Any, Any]:
    """A site for each material in each pack that reaches into its layer, and the sites' nodes."""
    is_present = volumes["layer"] == materials["layer"][:, None, None]
    material, volume = np.nonzero(is_present.any(axis=2))
    spheres = [
        particles.shells(particles.SHELLS_PER_MODE * modes) if each else particles.modes(modes)
        for each in materials["has_shells"][material]
    ]
    edges = np.cumsum([0, *(sphere.capacity.size for sphere in spheres)])
    sites, nodes = blank(system.Site, material.size), blank(system.Node, edges[-1])
    sites["material"], sites["volume"] = material, volume
    sites["is_present"] = is_present[material, volume]
    sites["first_node"], sites["end_node"] = edges[:-1], edges[1:]
    for name in particles.Sphere._fields:
        nodes[name] = np.concatenate([getattr(sphere, name) for sphere in spheres])
    return sites, nodes
