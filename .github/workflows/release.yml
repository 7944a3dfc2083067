name: Release

on:
  push:
    tags: ["v*"]

permissions:
  contents: write

defaults:
  run:
    shell: bash

jobs:
  build:
    strategy:
      matrix:
        include:
          # The oldest runner, so that the program starts with an older glibc.
          - { os: ubuntu-22.04, name: linux }
          - { os: macos-latest, name: macos }
          # Linked statically, so that no Visual C++ runtime has to be installed.
          - { os: windows-latest, name: windows, flags: -C target-feature=+crt-static }
    runs-on: ${{ matrix.os }}
    steps:
      - uses: actions/checkout@v4
      - run: rustup update stable
      - run: cargo build --release --locked
        env:
          RUSTFLAGS: ${{ matrix.flags }}
      - name: Check that a subcommand prints
        run: |
          target/release/fishbone-cli check --points sample_data/town --roads sample_data/town --out results | grep points-in-roads
      - if: matrix.name == 'windows'
        run: |
          choco install nsis --yes --no-progress
          printf '%s\n' 'C:\Program Files (x86)\NSIS' >> "$GITHUB_PATH"
      - run: assets/packaging/pack.sh ${{ matrix.name }} target/release packages
      - uses: actions/upload-artifact@v4
        with:
          name: ${{ matrix.name }}
          path: packages/*

  publish:
    needs: build
    runs-on: ubuntu-latest
    steps:
      - uses: actions/download-artifact@v4
        with:
          merge-multiple: true
      - run: gh release create "$GITHUB_REF_NAME" fishbone-* --draft --repo "$GITHUB_REPOSITORY"
        env:
          GH_TOKEN: ${{ github.token }}
