# conda env create -f environment.yml && conda activate starfathom && starfathom
# A test holds this list to the one in pyproject.toml.
name: starfathom
channels:
  - conda-forge
dependencies:
  - python>=3.11
  - astropy>=7
  - bokeh>=3.9,<3.10
  - contourpy>=1.2
  - h5py>=3.11
  - jinja2>=3.1
  - numba>=0.61
  - numpy>=2
  - openpyxl>=3.1
  - pandas>=2.2
  - panel>=1.9,<1.10
  - param>=2.2
  - platformdirs>=4
  - pyarrow>=16
  - pyerfa>=2
  - scipy>=1.13
  - tomli-w>=1
  - tornado>=6.4
  - tqdm>=4.66
  - pip
  - pip:
      - lachesis-grids==0.0.9
      - panel-material-ui>=0.16,<0.17
      - --editable .
