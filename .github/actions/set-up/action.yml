name: Set up
description: Install Python, and bring back the downloads of an earlier run.

inputs:
  python:
    description: The version of Python.
    default: "3.11"
  data:
    description: Whether the job needs the real logs. If so, it fails when they cannot be fetched.
    default: "true"

runs:
  using: composite
  steps:
    - uses: actions/setup-python@v7
      with:
        python-version: ${{ inputs.python }}
        cache: pip
        cache-dependency-path: requirements.txt
    - if: inputs.data == 'true'
      uses: actions/cache@v5
      with:
        path: data/acn
        # This module holds the hashes of the files.
        key: acn-data-${{ hashFiles('src/chargerisk/book/acn.py') }}
    - if: inputs.data == 'true'
      run: make data
      shell: bash
