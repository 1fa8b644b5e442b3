name: Wheels and binaries

on:
  push:
    tags: ["v*"]
  workflow_dispatch:

permissions:
  contents: read

defaults:
  run:
    shell: bash

jobs:
  build:
    strategy:
      fail-fast: false
      matrix:
        include:
          - { os: ubuntu-22.04, platform: linux-x86_64 }
          - { os: ubuntu-22.04-arm, platform: linux-aarch64 }
          - { os: macos-14, platform: macos-aarch64 }
          - { os: windows-2022, platform: windows-x86_64 }
    runs-on: ${{ matrix.os }}
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.11"
      - name: Build the command, and decode with it
        run: |
          rustup default stable
          cargo install --locked --path . --root package
          package/bin/poolsift decode data/matrix.txt data/outcomes.txt -d 2
          package/bin/poolsift man --dir package/share/man/man1
          cp README.md CHANGELOG.md LICENSE-* package/
          tar -czf "poolsift-${{ matrix.platform }}.tar.gz" -C package .
      - uses: PyO3/maturin-action@v1
        with:
          args: --release --locked --out dist
          manylinux: "2_28"
      - name: Decode with the wheel
        run: |
          python -m pip install dist/*.whl
          python -c "import poolsift; assert poolsift.decode('data/matrix.txt', 'data/outcomes.txt', 2).defectives == [1, 14]"
      - uses: actions/upload-artifact@v4
        with:
          name: ${{ matrix.platform }}
          path: |
            poolsift-*.tar.gz
            dist/*.whl

  sdist:
    runs-on: ubuntu-24.04
    steps:
      - uses: actions/checkout@v4
      - uses: PyO3/maturin-action@v1
        with:
          command: sdist
          args: --out dist
      - uses: actions/upload-artifact@v4
        with:
          name: sdist
          path: dist/*.tar.gz
