# conda env create -f environment.yml && conda activate rbfkit
# The markers of pyproject.toml are about wheels, which conda does not use.
name: rbfkit
channels:
  - conda-forge
dependencies:
  - python>=3.11
  - ipykernel>=6.29
  - ipywidgets>=8.1
  - jupyter_client>=8.6
  - jupyterlab>=4.2
  - loky>=3.5
  - matplotlib>=3.9
  - nbformat>=5.10
  - nbval>=0.11
  - numba>=0.61
  - numpy>=2.0
  - pandas>=2.2
  - papermill>=2.6
  - psutil>=5.9
  - pyamg>=5.2
  - pyyaml>=6.0
  - scipy>=1.14
  - shapely>=2.1
  - sympy>=1.13
  - threadpoolctl>=3.5
  - tqdm>=4.66
  - pip
  - pip:
      - --editable .
