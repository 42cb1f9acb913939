# conda env create -f environment.yml && conda activate starfathom && starfathom
# A test holds this list to the one in pyproject.toml.
name: starfathom
channels:
  - conda-forge
dependencies:
  - python>=3.11
  - astropy-base>=7  # conda's `astropy` brings all of its optional packages too
  - bokeh>=3.9,<3.10
  - contourpy>=1.2.1
  - h5py>=3.11
  - holoviews>=1.23,<1.24
  - jinja2>=3.1.6
  - markdown-it-py>=3
  - matplotlib-base>=3.9
  - numba>=0.61.2
  - numpy>=2.2
  - openpyxl>=3.1.3
  - pandas>=2.2.2
  - panel>=1.9.4,<1.10
  - param>=2.2
  - platformdirs>=4
  - pyarrow>=17
  - pyerfa>=2.0.1.3
  - scipy>=1.13
  - tomli-w>=1
  - tornado>=6.4
  - tqdm>=4.66
  - pip
  - pip:
      - gaiadr3-zeropoint>=0.1
      - lachesis-grids==0.0.9
      - panel-material-ui>=0.16,<0.17
      - --editable .
