# The jobs' software, for `snakemake --software-deployment-method conda`. The versions are those of
# requirements.txt. cellchaos itself comes from the copy that runs the workflow.
#
# To use it in place of ./run:
#     conda env create --file envs/environment.yaml && conda activate cellchaos
#     pip install --editable .
name: cellchaos
channels:
  - conda-forge
dependencies:
  - python=3.11
  - pip
  - pip:
      - bpx==1.1.1
      - clarabel==0.11.1
      - cvxpy==1.9.4
      - filelock==4.6.2
      - fonttools==4.69.1
      - jinja2==3.1.6
      - llvmlite==0.50.0
      - markupsafe==3.0.4
      - matplotlib==3.11.2
      - numba==0.68.1
      - numpy==2.4.6
      - openpyxl==3.1.5
      - pandas==3.1.2
      - platformdirs==4.16.0
      - pydantic==2.14.4
      - pyyaml==6.0.5
      - scipy==1.17.1
      - threadpoolctl==3.8.0
