"""Writing a new study folder, which runs the workflow of the installed package."""

import re
import shlex
from pathlib import Path

from cellchaos.cell.files import load_cell
from cellchaos.cell.parameters import Cell
from cellchaos.errors import InputError
from cellchaos.fingerprint import ROOT

_SNAKEFILE = '''"""A cellchaos study, set up in config/. Run it with `snakemake --cores 2`."""

import cellchaos


include: cellchaos.snakefile()


rule study:
    default_target: True
    input:
        rules.all.input,
'''

_CONFIG = """# README.md in this folder describes every key.

name: study # results go to results/<name>/
cell: config/cells/{cell}
inputs: config/inputs.csv

rates: [C/4, 1C, 2C]
samples: 500
validation_samples: 500
seed: 2015
samples_per_job: 50
points: 50

fit:
  method: bpdn
  order: 3
  folds: 5
  outputs: modes

# For pass rates: the least capacity that a cell must deliver, by rate.
# minimum_capacity:
#   1C: {minimum}
"""

# Percent. Guesses of the size that the paper found in the literature, to be replaced by the user.
_STARTING_TOLERANCES = {
    "thickness": 3,
    "porosity": 5,
    "bruggeman": 5,
    "particle_radius": 10,
    "diffusivity": 10,
    "conductivity": 10,
    "rate_constant": 10,
    "transference_number": 5,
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
        f"    cd {shlex.quote(str(folder))}\n    snakemake --cores 2\n"
    )


def _own_config(cell_file: Path) -> dict[str, bytes]:
    cell = load_cell(cell_file)
    name = re.sub(r"[^\w.-]", "_", cell_file.name)
    charge = 0.9 * cell.current_density  # A h/m²
    minimum = f"{charge * cell.area:.3g} Ah" if cell.area else f"{charge / 10:.3g} # mAh/cm²"
    return {
        f"config/cells/{name}": cell_file.read_bytes(),
        "config/config.yaml": _CONFIG.format(cell=name, minimum=minimum).encode(),
        "config/inputs.csv": _starting_inputs(cell).encode(),
    }


def _starting_inputs(cell: Cell) -> str:
    lines = ["name,distribution,low,high,mean,std,tolerance,unit,note"]
    for name, value in cell.parameters().items():
        part, _, field = name.rpartition(".")
        percent: float = _STARTING_TOLERANCES.get(field, 0)
        if field in ("porosity", "transference_number") and isinstance(value, float) and value:
            room = getattr(getattr(cell, part), "active_fraction", 1 - value)
            percent = min(percent, 50 * room / value)
        if percent and value:
            lines.append(
                f"{name},uniform,,,,,{percent:.2g}%,,starting guess: replace with your own"
            )
    return "\n".join(lines) + "\n"
