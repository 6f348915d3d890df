# For conda, in place of ./run:
#     conda env create --file envs/environment.yaml && conda activate cellchaos
name: cellchaos
channels:
  - conda-forge
  - nodefaults
dependencies:
  - python=3.11
  - pip
  - pip: # conda runs pip in this folder
      - --requirement requirements.txt
      - --editable ..
