"""Writing a new study folder, which runs the workflow of the installed package."""

import math
import re
import shlex
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from cellchaos.cell.charge import full_level
from cellchaos.cell.files import load_cell
from cellchaos.errors import InputError
from cellchaos.fingerprint import ROOT
from cellchaos.request.production import Production

_SNAKEFILE = '''"""A cellchaos study, set up in config/. Run it with `snakemake --cores 2`."""

import cellchaos


include: cellchaos.snakefile()


rule study:
    default_target: True
    input:
        rules.all.input,
'''

_CONFIG = """# README.md in this folder describes every key. `cellchaos check` shows the result.

name: study # results go to results/<name>/
cell: config/cells/{cell}
inputs: config/inputs.csv
start: as_built # each cell gets its lithium from its cathode, as on a production line
# formation_loss: {loss:.1%} # of the anode's capacity. This is assumed unless you give yours.

rates: [1C]
tests:
  rated:
    state_of_charge: 1
    steps:
      - Discharge at C/3 until {lowest:g} V
  pulse:
    state_of_charge: 0.5
    steps:
      - Discharge at 2C for 10 seconds
  fast_charge:
    state_of_charge: 0.1
    {heat}
    steps:
      - Charge at 2C until {highest:g} V
      - Hold at {highest:g} V until C/20

# For the yield, and the cheapest plan that reaches a target:
# specs:
#   rated.capacity: {{min: {minimum}}}
#   fast_charge.plating_margin: {{min: 0 mV}}
# target_yield: 99%

samples: 500
validation_samples: 500
seed: 2015
samples_per_job: 50
points: 50

fit:
  method: bpdn
  basis: adaptive
  folds: 5
  outputs: modes
"""

# Standard deviations in percent. docs/your-cell.md names the sources of the first two; the others
# are set so that capacity and resistance vary as much as they do in published batches of new cells.
_LOADING, _CALENDERED_MICRONS = 0.7, 0.5
_OTHER_SPREADS = {
    "formation_loss": 2,
    "anode.particle_radius": 1,
    "cathode.particle_radius": 1,
    "anode.diffusivity": 2,
    "cathode.diffusivity": 2,
    "anode.rate_constant": 2,
    "cathode.rate_constant": 2,
    "separator.thickness": 1,
    "separator.porosity": 1,
    "electrolyte.conductivity": 2,
    "electrolyte.diffusivity": 2,
}


def snakefile() -> str:
    """The path of the workflow, for a Snakefile to include."""
    return str(ROOT / "Snakefile")


def write_study(folder: Path, cell_file: Path | None) -> str:
    """Write the folder, or nothing if a file in it would be replaced. Returns what to do next."""
    files = {"Snakefile": _SNAKEFILE.encode(), ".gitignore": b"results/\n.snakemake/\n"}
    shared = ["config/README.md", "profiles/default/profile.yaml", "profiles/slurm/profile.yaml"]
    if cell_file is None:
        shared += ["config/config.yaml", "config/inputs.csv", "config/cells/lco.yaml"]
    else:
        files |= _own_config(cell_file)
    files |= {name: (ROOT / name).read_bytes() for name in shared}

    for path in (folder / name for name in files):
        blocked = [parent for parent in path.parents if parent.exists() and not parent.is_dir()]
        if path.exists() or path.is_symlink() or blocked:
            raise InputError(
                f"{[*blocked, path][0]} exists, so nothing was written. Choose a new folder."
            )
    try:
        for name, content in files.items():
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            with (folder / name).open("xb") as file:
                file.write(content)
    except OSError as error:
        raise InputError(f"{error.filename}: {error.strerror}. Choose another folder.") from None
    advice = (
        "Its tolerances are starting guesses: put yours in" if cell_file else "Its inputs are in"
    )
    return (
        f"Wrote a study to {folder}. {advice} config/inputs.csv. To run it:\n\n"
        f"    cd {shlex.quote(str(folder))}\n    cellchaos check\n    snakemake --cores 2\n"
    )


def _own_config(cell_file: Path) -> dict[str, bytes]:
    cell = load_cell(cell_file)
    name, values = re.sub(r"[^\w.-]", "_", cell_file.name), Production(cell, as_built=True).values
    charge = cell.current_density  # A h/m²
    heat = "heat_transfer: 10 # W/(m² K), a guess"
    if cell.area is None or None in dict(cell.thermal).values():
        heat = "# heat_transfer: 10 # W/(m² K); needs thermal properties that the cell's file lacks"
    config = _CONFIG.format(
        cell=name,
        loss=values["formation_loss"],
        lowest=cell.cutoff_voltage,
        highest=cell.upper_voltage or math.floor(100 * full_level(cell).voltage) / 100,
        heat=heat,
        minimum=f"{charge * cell.area:.3g} Ah" if cell.area else f"{charge / 10:.3g} mAh/cm²",
    )
    return {
        f"config/cells/{name}": cell_file.read_bytes(),
        "config/config.yaml": config.encode(),
        "config/inputs.csv": _starting_inputs(values).encode(),
    }


def _starting_inputs(values: Mapping[str, Any]) -> str:
    """Narrower where five standard deviations would leave no pores, or nothing else."""
    rows = []
    for side in ("cathode", "anode"):
        room = min(values[f"{side}.porosity"] / 0.15, 1)
        microns = room * min(_CALENDERED_MICRONS, 1.2e4 * values[f"{side}.thickness"])
        rows.append((f"{side}.loading", f"{room * _LOADING:.2g}%", ""))
        rows.append((f"{side}.calendered_thickness", f"{microns:.2g}", "µm"))
    for name, percent in _OTHER_SPREADS.items():
        is_idle = name == "formation_loss" and values[name] < 1e-4
        if not is_idle and (name != "separator.porosity" or values[name] < 0.9):
            rows.append((name, f"{percent}%", ""))
    lines = (
        f"{n},normal,,,,{std},,{unit},starting guess: replace with your own"
        for n, std, unit in rows
    )
    return "\n".join(["name,distribution,low,high,mean,std,tolerance,unit,note", *lines, ""])
