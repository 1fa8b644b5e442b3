#!/usr/bin/env bash
# Installs the last commit in each way that a user can, outside the checkout, and runs the main job.
#
#     scripts/check_install.sh [path] [git] [archive] [library] [wheel] [sdist] [pip]
#
# The builds share one target folder. Set CARGO_TARGET_DIR to keep it from run to run.
set -euo pipefail

ways=(path git archive library wheel sdist pip)
for way in "$@"; do
    if [[ " ${ways[*]} " != *" $way "* ]]; then
        echo "usage: $0 [path] [git] [archive] [library] [wheel] [sdist] [pip]" >&2
        exit 2
    fi
done
(($# == 0)) || ways=("$@")

checkout=$(git -C "$(dirname "$0")" rev-parse --show-toplevel)
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
mkdir -p "${CARGO_TARGET_DIR:=$scratch/target}"
CARGO_TARGET_DIR=$(cd "$CARGO_TARGET_DIR" && pwd)
export CARGO_TARGET_DIR
unset PYTHONPATH

# A clone holds only what is committed, as a user's would.
source=$scratch/source
git clone --quiet "$checkout" "$source"
git -C "$source" checkout --quiet -B checked "$(git -C "$checkout" rev-parse HEAD)"
url=file://$source

# Each job must find these among a million items.
planted=3,17,999999

expect() {
    if [[ $2 != *"$1"* ]]; then
        printf 'expected %s, found:\n%s\n' "$1" "$2" >&2
        exit 1
    fi
}

run_binary() {
    bin/poolsift generate -n 1e6 -d 10 -o matrix.gtm >/dev/null
    bin/poolsift encode matrix.gtm --items "$planted" -o outcomes.txt >/dev/null
    expect "\"defectives\":[$planted]" "$(bin/poolsift decode matrix.gtm outcomes.txt --json)"
}

run_python() {
    expect "$planted typed" "$(venv/bin/python - <<PYTHON
from pathlib import Path
import poolsift

matrix = poolsift.generate(1e6, 10, "matrix.gtm")
verdict = poolsift.decode("matrix.gtm", poolsift.encode(matrix, [$planted]))
files = {path.name for path in Path(poolsift.__file__).parent.iterdir()}
print(",".join(map(str, verdict.defectives)), "typed" * ({"py.typed", "_native.pyi"} <= files))
PYTHON
)"
}

# The README's two commands, as they are written.
check_path() {
    local here=$PWD
    python3 -m venv venv
    (cd "$source" && CARGO_INSTALL_ROOT=$here cargo install --path . && PATH=$here/venv/bin:$PATH pip install .)
    run_binary
    run_python
}

check_git() {
    cargo install --quiet --locked --root . --git "$url" poolsift
    run_binary
}

check_archive() {
    (cd "$source" && cargo package --quiet --locked --no-verify --target-dir "$scratch/packed")
    tar -xzf "$scratch"/packed/package/poolsift-*.crate
    cargo install --quiet --locked --root . --path poolsift-*/
    run_binary
}

check_library() {
    mkdir src
    cat >Cargo.toml <<TOML
[package]
name = "user"
edition = "2024"

[dependencies]
poolsift = { git = "$url", default-features = false }
TOML
    cat >src/main.rs <<RUST
use poolsift::{Decoder, Design, Matrix, MatrixWriter, Planner};

fn main() -> poolsift::Result<()> {
    let plan = Planner::new(1_000_000, 10).plan(Design::ConstantWeight)?;
    MatrixWriter::new().write(&plan.matrix(0)?, "matrix.gtm")?;
    let matrix = Matrix::open("matrix.gtm")?;
    let verdict = Decoder::new(&matrix).decode(&matrix.encode(&[$planted])?)?;
    println!("{:?}", verdict.defectives);
    Ok(())
}
RUST
    expect "Some([${planted//,/, }])" "$(cargo run --quiet --release)"
    if grep -E '^name = "(calamine|clap|numpy|pyo3)"' Cargo.lock >&2; then
        echo "the library depends on these without its default features" >&2
        exit 1
    fi
}

check_wheel() {
    python3 -m venv venv
    venv/bin/pip wheel --quiet --no-deps --wheel-dir . "$source"
    expect -abi3- "$(echo poolsift-*.whl)"
    venv/bin/pip install --quiet poolsift-*.whl
    run_python
}

check_sdist() {
    local here=$PWD
    python3 -m venv venv
    venv/bin/pip install --quiet maturin
    (cd "$source" && "$here/venv/bin/maturin" sdist --out "$here")
    venv/bin/pip install --quiet poolsift-*.tar.gz
    run_python
}

check_pip() {
    python3 -m venv venv
    venv/bin/pip install --quiet "git+$url"
    run_python
    # The package is there already, so this adds only what its extra needs.
    venv/bin/pip install --quiet 'poolsift[dask]'
    venv/bin/python -c 'import poolsift.dask'
}

export PIP_DISABLE_PIP_VERSION_CHECK=1
for way in "${ways[@]}"; do
    start=$SECONDS
    cd "$(mktemp -d "$scratch/$way.XXXX")"
    "check_$way"
    echo "$way: ok in $((SECONDS - start)) s"
done
