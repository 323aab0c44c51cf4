name: test
on: [push, pull_request]
permissions:
  contents: read
jobs:
  debian:
    runs-on: ubuntu-latest
    container: golang:1.26-bookworm
    strategy:
      matrix:
        script: [.ci/run, ci/trial portability]
    steps:
      - uses: actions/checkout@v4
      # Debian 12's is too old for the tests of the page.
      - uses: actions/setup-node@v4
        with:
          node-version: 20
      # In a container, the checkout belongs to another user.
      - run: git config --global --add safe.directory "$GITHUB_WORKSPACE"
      - env:
          SCRIPT: ${{ matrix.script }}
          GOFLAGS: -buildvcs=false
        run: sh -c "$SCRIPT"
  others:
    strategy:
      matrix:
        os: [macos-latest, windows-latest]
    runs-on: ${{ matrix.os }}
    steps:
      - uses: actions/checkout@v4
      - uses: ./
        with:
          paths: |
            golden/files/kernel.core
            golden/files/counter.bpf.o
