name: fuzz
on:
  schedule:
    - cron: "17 2 * * *"
  workflow_dispatch:
    inputs:
      seconds:
        description: How long to fuzz, all targets together
        default: "3600"
permissions:
  contents: read
jobs:
  clusterfuzzlite:
    runs-on: ubuntu-latest
    steps:
      - uses: google/clusterfuzzlite/actions/build_fuzzers@v1
        with:
          language: go
          sanitizer: address
      - uses: google/clusterfuzzlite/actions/run_fuzzers@v1
        with:
          github-token: ${{ github.token }}
          fuzz-seconds: ${{ inputs.seconds || 3600 }}
          mode: batch
          sanitizer: address
