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
          - { os: ubuntu-22.04, name: linux, program: fishbone }
          - { os: macos-latest, name: macos, program: fishbone }
          # Linked statically, so that no Visual C++ runtime has to be installed.
          - { os: windows-latest, name: windows, program: fishbone.exe, flags: -C target-feature=+crt-static }
    runs-on: ${{ matrix.os }}
    steps:
      - uses: actions/checkout@v4
      - run: rustup update stable
      - run: cargo build --release --locked
        env:
          RUSTFLAGS: ${{ matrix.flags }}
      - name: Check that a subcommand prints
        run: |
          target/release/${{ matrix.program }} check --points sample_data/town --roads sample_data/town --out results | grep points-in-roads
      - name: Pack
        run: |
          mkdir fishbone
          cp -r target/release/${{ matrix.program }} README.md LICENSE docs assets/fonts/OFL.txt fishbone/
          if [ ${{ matrix.name }} = linux ]; then cp assets/packaging/fishbone.desktop fishbone/; cp assets/icon.svg fishbone/fishbone.svg; fi
          if [ ${{ matrix.name }} = windows ]; then 7z a fishbone-windows.zip fishbone; else tar czf fishbone-${{ matrix.name }}.tar.gz fishbone; fi
      - uses: actions/upload-artifact@v4
        with:
          name: ${{ matrix.name }}
          path: fishbone-${{ matrix.name }}.*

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
