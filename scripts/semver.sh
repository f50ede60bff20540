#!/usr/bin/env bash
# Checks that a program written against a release still builds: scripts/semver.sh [REVISION]
# It covers each library crate that the release had, and needs `cargo install cargo-semver-checks`.
set -euo pipefail
cd "$(dirname "$0")/.."

revision=$(git rev-parse "${1:-0a4fcec}")
work=$PWD/target/semver

# Describes every crate of a workspace in one build. Left to itself, the checker would build all
# the dependencies again for each crate. The Python bindings are no Rust library.
describe() {
    RUSTC_BOOTSTRAP=1 \
        RUSTDOCFLAGS="-Z unstable-options --output-format json --document-private-items --document-hidden-items --cap-lints allow" \
        cargo doc --quiet --locked --manifest-path "$1/Cargo.toml" --target-dir "$work" \
        --workspace --exclude mori-python --lib --no-deps --all-features
}

if [[ ! -d $work/$revision/json ]]; then
    mkdir -p "$work/$revision"
    git archive "$revision" | tar --extract --directory "$work/$revision"
    rm -rf "$work/doc"
    describe "$work/$revision"
    mv "$work/doc" "$work/$revision/json"
fi
describe .
for old in "$work/$revision"/json/*.json; do
    cargo semver-checks --release-type minor --baseline-rustdoc "$old" --current-rustdoc "$work/doc/${old##*/}"
done
