name: dumps
on: [push, pull_request]
permissions:
  contents: read
jobs:
  check:
    runs-on: ubuntu-latest
    steps:
      - uses: actions/checkout@v4
      - uses: dumpcheck/dumpcheck@main
        with:
          paths: build/bpf
          kernel: "6.1"
