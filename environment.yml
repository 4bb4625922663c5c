# Conda supplies Python and pip; everything else comes from the pins that `make` uses.
# Only the pip part is tested. With this environment active, run `jupyter-book build .`.
# The pins give Jupyter Book 1. Do not install it by name, as that gives version 2.
name: chargerisk
channels:
  - conda-forge
dependencies:
  - python>=3.11,<3.15
  - pip
  - pip:
      - --constraint requirements.txt
      - --editable .[book,lab]
