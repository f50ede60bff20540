#!/usr/bin/env bash
# Checks that a program written against a release still builds: scripts/semver.sh [REVISION]
# It covers each library crate that the release had, and needs `cargo install cargo-semver-checks`.
set -euo pipefail
cd "$(dirname "$0")/.."

revision=${1:-0a4fcec}
packages=(--package mori)
for manifest in */Cargo.toml; do
    folder=${manifest%/*}
    # The Python bindings are no Rust library, and a new crate has nothing to be compared with.
    if [[ $folder != python ]] && git cat-file -e "$revision:$manifest" 2>/dev/null; then
        packages+=(--package "mori-$folder")
    fi
done
cargo semver-checks --baseline-rev "$revision" --release-type minor "${packages[@]}"
