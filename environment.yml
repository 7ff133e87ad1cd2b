# conda env create -f environment.yml, from this folder.
# pip installs the packages, so that they are exactly the versions that `make` uses.
name: sfgof
channels:
  - conda-forge
  - nodefaults
dependencies:
  - python=3.11
  - pip
  - pip:
      - -r requirements.txt
      - -e .
