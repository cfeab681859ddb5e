# Runs the README's own commands, and then the slow tests, on each system.
name: Tests

on:
  push:
    branches: [main]
  pull_request:
  workflow_dispatch:

permissions:
  contents: read

jobs:
  tests:
    strategy:
      fail-fast: false
      matrix:
        os: [ubuntu-latest, macos-latest, windows-latest]
    runs-on: ${{ matrix.os }}
    timeout-minutes: 90
    env:
      CI: "" # so that a test that needs R or Chromium is skipped where that is absent
    steps:
      - uses: actions/checkout@v5
      - uses: actions/setup-python@v6
        with:
          python-version: "3.11"

      - name: The README's commands, in bash
        if: runner.os != 'Windows'
        shell: bash
        run: |
          python .ci/readme_block.py sh albacore | bash -e
          python .ci/readme_block.py sh pytest | bash -e

      - name: The README's commands, in PowerShell 5.1
        if: runner.os == 'Windows'
        shell: powershell
        env:
          PY_PYTHON: "3.11"
        run: |
          foreach ($word in "albacore", "pytest") {
            $commands = python .ci/readme_block.py powershell $word
            if ($LASTEXITCODE) { exit $LASTEXITCODE }
            foreach ($command in $commands) {
              Invoke-Expression $command
              if ($LASTEXITCODE) { exit $LASTEXITCODE }
            }
          }

      - name: The slow tests
        shell: bash
        run: .venv/${{ runner.os == 'Windows' && 'Scripts' || 'bin' }}/pytest -q -n 2 -m slow
