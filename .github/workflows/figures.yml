name: Figures

on:
  push:
    branches: [main]
  pull_request:
  workflow_dispatch:
    inputs:
      FIG:
        description: The name or number of one figure. Leave it empty for every figure.
        type: string
      SET:
        description: as-run, as-printed, or the path of a YAML file in the repository.
        type: string
        default: as-run
      WITH:
        description: Other values, such as arrivals_per_h=40 rates_kw=[11, 22, 50, 150]
        type: string

permissions:
  contents: read

jobs:
  figures:
    runs-on: ubuntu-latest
    timeout-minutes: 45
    env:
      # Make reads these from the environment. In a script's text, they would be run as code.
      FIG: ${{ inputs.FIG }}
      SET: ${{ inputs.SET }}
      WITH: ${{ inputs.WITH }}
      OUT: my-figures
    steps:
      - uses: actions/checkout@v7
        with:
          # A pull request is checked out as a merge, whose first parent is its base.
          fetch-depth: 2
          persist-credentials: false
      - uses: ./.github/actions/set-up
      - name: Draw the figures
        run: if [ -n "$FIG" ]; then make figure; else make figures; fi
      # The files are also wanted when the step above has found a claim to be false.
      - if: ${{ !cancelled() }}
        uses: actions/upload-artifact@v7
        with:
          name: figures
          path: my-figures
      - name: Say what the pull request has moved
        if: ${{ !cancelled() && github.event_name == 'pull_request' }}
        run: bash .ci/what-moved HEAD^ >>"$GITHUB_STEP_SUMMARY"
