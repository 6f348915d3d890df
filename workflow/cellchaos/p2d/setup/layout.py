"""The records of a `System` that depend only on how many volumes, materials and nodes it has."""

from typing import Any, NamedTuple

import numpy as np

from cellchaos.p2d.compiling.lanes import WIDTH
from cellchaos.p2d.compiling.records import blank
from cellchaos.p2d.setup import spheres
from cellchaos.p2d.state import system
from cellchaos.p2d.state.system import ANODE, CATHODE, SEPARATOR

_BEYOND = CATHODE + 1  # the layer of the volumes that fill up the last pack
# Of each material, after those of the electrolyte.
_CURVES = ("ocp", "entropic", "lithiation", "delithiation", "diffusivity")


class MaterialKind(NamedTuple):
    diffusivity_varies: bool
    has_hysteresis: bool


def arrange(
    kinds: tuple[MaterialKind, ...], in_anode: int, cells: int, modes: int
) -> tuple[Any, ...]:
    """The last fields of a System."""
    # A sixth as many as an electrode has, but 2 to 4 at least.
    in_separator = max(2, min(4, cells // 4), cells // 6)
    count = 2 * cells + in_separator
    filling = -count % WIDTH
    layers = np.repeat([ANODE, SEPARATOR, CATHODE, _BEYOND], [cells, in_separator, cells, filling])
    materials = _materials(kinds, in_anode)
    volumes = _volumes(layers)
    sites, nodes = _sites(materials, volumes, modes)
    scalars = blank(system.Scalars, 1)
    scalars["cells"] = cells
    scalars["volume_count"] = count
    scalars["anode_sites"] = np.count_nonzero(sites["material"] < in_anode)
    scalars["has_hysteresis"] = materials["has_hysteresis"].any()
    blocks = blank(system.Block, len(volumes))
    return scalars, materials, volumes, sites, blocks, nodes, blank(system.Factor, modes**2)


def _materials(kinds: tuple[MaterialKind, ...], in_anode: int) -> Any:
    materials = blank(system.Material, len(kinds))
    number = np.arange(len(kinds))
    is_anode = number < in_anode
    materials["layer"] = np.where(is_anode, ANODE, CATHODE)
    materials["is_blended"] = np.where(is_anode, in_anode, len(kinds) - in_anode) > 1
    materials["is_first"] = (number == 0) | (number == in_anode)
    materials["diffusivity_varies"] = [kind.diffusivity_varies for kind in kinds]
    materials["has_hysteresis"] = [kind.has_hysteresis for kind in kinds]
    for offset, name in enumerate(_CURVES, start=system.ACTIVITY + 1):
        materials[name] = offset + len(_CURVES) * number
    return materials


def _volumes(layers: np.ndarray) -> Any:
    left = np.r_[ANODE, layers[:-1]]
    right = np.r_[layers[1:], _BEYOND]
    ends_anode = (layers == ANODE) & (right == SEPARATOR)
    starts_cathode = (layers == CATHODE) & (left == SEPARATOR)
    fields = {
        "layer": layers,
        "is_open": right != _BEYOND,
        "is_inner": (layers == right) & np.isin(layers, (ANODE, CATHODE)),
        "terminal": np.select([ends_anode, starts_cathode], [-1, 1], 0),
        "crossed": np.select([ends_anode | starts_cathode, layers == SEPARATOR], [1, 2], 0),
    }
    volumes = blank(system.Volume, layers.size // WIDTH)
    for name, values in fields.items():
        volumes[name] = values.reshape(-1, WIDTH)
    return volumes


def _sites(materials: Any, volumes: Any, modes: int) -> tuple[Any, Any]:
    """A site for each material in each pack that reaches into its layer, and the sites' nodes."""
    is_present = volumes["layer"] == materials["layer"][:, None, None]
    material, volume = np.nonzero(is_present.any(axis=2))
    particles = [
        spheres.nodes(modes) if varies else spheres.modes(modes)
        for varies in materials["diffusivity_varies"][material]
    ]
    sites = blank(system.Site, material.size)
    sites["material"] = material
    sites["volume"] = volume
    sites["is_present"] = is_present[material, volume]
    sites["first_node"] = modes * np.arange(material.size)
    sites["end_node"] = sites["first_node"] + modes
    nodes = blank(system.Node, modes * material.size)
    for name in spheres.Sphere._fields:
        nodes[name] = np.concatenate([getattr(sphere, name) for sphere in particles])
    return sites, nodes
