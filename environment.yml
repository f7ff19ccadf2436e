# conda env create -f environment.yml && conda activate fuzzylot && pip install --no-deps .
name: fuzzylot
channels:
  - conda-forge
  - nodefaults
dependencies:
  - python>=3.11
  - pip
  - ipopt>=3.14  # the library, and the executable that --solver pyomo:ipopt runs
  - cyipopt>=1.4  # --solver auto prefers it
  # What pyproject.toml requires, so that pip need add nothing.
  - casadi>=3.7
  - click>=8.2
  - highspy>=1.11
  - jinja2>=3.1
  - matplotlib-base>=3.10
  - numpy>=1.26
  - openpyxl>=3.1
  - packaging>=23
  - pandas>=2.2
  - pyarrow>=15
  - pyomo>=6.10.1,<7
  - pyscipopt>=5.5
  - rich>=13.7
  - scip>=10.0,<10.1  # conda-forge's pyscipopt 6.2.1 accepts 10.1, but cannot load it
  - scipy>=1.12
  - sympy>=1.13
  - tomli-w>=1.0
