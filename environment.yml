# conda env create -f environment.yml && conda activate rbfkit
# The markers of pyproject.toml are about wheels, which conda does not use.
name: rbfkit
channels:
  - conda-forge
dependencies:
  - python>=3.11
  - cloudpickle>=3.0
  - ipykernel>=6.29
  - ipython>=8.20
  - ipywidgets>=8.1
  - jupyter_client>=8.6
  - jupyterlab>=4.2
  - llvmlite>=0.44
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
  - pyzmq>=25.1
  - scipy>=1.14
  - shapely>=2.1
  - sympy>=1.14
  - threadpoolctl>=3.5
  - tqdm>=4.66
  - pip
  - pip:
      - --editable .
