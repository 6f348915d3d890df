"""Writing a new study folder, which runs the workflow of the installed package."""

import math
import re
import shlex
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from cellchaos.cell.charge import full_level
from cellchaos.cell.files import load_cell
from cellchaos.cell.parameters import Cell
from cellchaos.cell.stack import one_c
from cellchaos.config.production import Production
from cellchaos.config.specs import readable_unit
from cellchaos.errors import CellchaosError, InputError
from cellchaos.fingerprint import ROOT
from cellchaos.p2d.settings import SolverSettings
from cellchaos.p2d.solver import run_cell
from cellchaos.protocol.procedure import Procedure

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
      - Charge at {charge_rate} until {highest:g} V
      - Hold at {highest:g} V until C/20

# For the yield, and the cheapest plan that reaches a target. The nominal cell meets these limits;
# `cellchaos check` shows its metrics, from which to write your own.
# specs:
#   rated.capacity: {{min: {minimum}}}
#   fast_charge.plating_margin: {{min: {margin} mV}}
# target_yield: 99%

# To learn from the cells that your line has tested:
# end_of_line:
#   file: config/tested.csv
#   columns: {{rated.capacity: {{column: Capacity, unit: Ah}}}}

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
_LOADING = 0.7
_CALENDERED_MICRONS = 0.5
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


_MAY_MOVE = "3%"
_CHARGE_RATES = ("2C", "1.5C", "1C", "C/2", "C/3")
_SPARE_MARGIN = 0.005  # V, of the nominal cell against its spec on plating
_SPARE_CAPACITY = 0.985
_GUESSED_HEAT_TRANSFER = 10.0  # W/(m² K)


def write_study(folder: Path, cell_file: Path | None) -> str:
    """Write the folder, or nothing if a file in it would be replaced. Returns what to do next."""
    files = {"Snakefile": _SNAKEFILE.encode(), ".gitignore": b"results/\n.snakemake/\n"}
    shared = ["config/README.md", "profiles/default/profile.yaml", "profiles/slurm/profile.yaml"]
    shared.append("tools/pybamm_to_bpx.py")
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
    name = re.sub(r"[^\w.-]", "_", cell_file.name)
    values = Production(cell, as_built=True).values
    highest = cell.upper_voltage or math.floor(100 * full_level(cell).voltage) / 100
    heat_transfer, heat = _cooling(cell)
    charge_rate, margin = _fast_charge(cell, highest, heat_transfer)
    config = _CONFIG.format(
        cell=name,
        loss=values["formation_loss"],
        lowest=cell.cutoff_voltage,
        highest=highest,
        heat=heat,
        charge_rate=charge_rate,
        margin=min(0, math.floor(1000 * (margin - _SPARE_MARGIN))),
        minimum=_least_capacity(cell),
    )
    return {
        f"config/cells/{name}": cell_file.read_bytes(),
        "config/config.yaml": config.encode(),
        "config/inputs.csv": _starting_inputs(values).encode(),
    }


def _cooling(cell: Cell) -> tuple[float | None, str]:
    """The heat transfer coefficient of the fast charge, and its line in the config."""
    own = cell.thermal.heat_transfer
    value = _GUESSED_HEAT_TRANSFER if own is None else own
    line = f"heat_transfer: {value:g} # W/(m² K)"
    has_rest = all(x is not None for name, x in cell.thermal if name != "heat_transfer")
    if cell.area is None or not has_rest:
        return None, f"# {line}; needs thermal properties that the cell's file lacks"
    return value, f"{line}, {'a guess' if own is None else 'as in the file of the cell'}"


def _nominal_metrics(cell: Cell, **test: Any) -> dict[str, float]:
    """None at all, if the cell fails in the test. `cellchaos check` will say so."""
    try:
        return run_cell(cell, Procedure.model_validate(test), SolverSettings()).metrics
    except CellchaosError:
        return {}


def _fast_charge(cell: Cell, highest: float, heat_transfer: float | None) -> tuple[str, float]:
    """The fastest rate at which the nominal cell plates no lithium, and its margin there."""
    for rate in _CHARGE_RATES:
        steps = [f"Charge at {rate} until {highest:g} V", f"Hold at {highest:g} V until C/20"]
        found = _nominal_metrics(
            cell, steps=steps, state_of_charge=0.1, heat_transfer=heat_transfer
        )
        margin = found.get("plating_margin", 0.0)
        if margin >= _SPARE_MARGIN:
            break
    return rate, margin


def _least_capacity(cell: Cell) -> str:
    steps = f"Discharge at C/3 until {cell.cutoff_voltage:g} V"
    rated = one_c(cell)
    capacity = _nominal_metrics(cell, steps=steps, state_of_charge=1.0).get("capacity", rated)
    unit = readable_unit("capacity", has_area=cell.area is not None)
    return f"{unit.from_si(_SPARE_CAPACITY * capacity):.3g} {unit.name}"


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
    lines = ["name,distribution,low,high,mean,std,tolerance,unit,guessed,may_move,note"]
    for name, std, unit in rows:
        layer, _, field = name.partition(".")
        is_adjustable = (
            field in ("loading", "calendered_thickness") and values[f"{layer}.porosity"] > 0.15
        )
        move = _MAY_MOVE if is_adjustable else ""
        lines.append(
            f"{name},normal,,,,{std},,{unit},yes,{move},starting guess: replace with your own"
        )
    return "\n".join([*lines, ""])
