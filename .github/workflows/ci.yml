name: CI

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  check:
    runs-on: ubuntu-24.04
    timeout-minutes: 30
    steps:
      - uses: actions/checkout@v4
        with:
          # The check of compatibility takes an earlier release from the history.
          fetch-depth: 0
      - uses: actions/setup-python@v5
        with:
          python-version: "3.11"
      # `.ci/run` installs actionlint with it.
      - uses: mamba-org/setup-micromamba@v2
      # A newer clippy may have new lints, so the version is raised on purpose, not by surprise.
      - run: rustup default 1.95.0
      - run: .ci/run
