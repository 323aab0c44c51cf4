name: dumpcheck
description: Fail the job if a kernel dump or its metadata is malformed, and say why.
inputs:
  paths:
    description: The files and folders to check, one on each line. They may be globs, with **.
    required: true
  kernel:
    description: A Linux release, a list or a range, whose verdict on BTF to predict.
    default: ""
  base:
    description: The kernel that split BTF continues.
    default: ""
  strict:
    description: Whether warnings fail the job too, true or false.
    default: "false"
  disable:
    description: Rules or globs to leave out, one on each line.
    default: ""
  exclude:
    description: Globs for files in folders, and members of containers, to skip, one on each line.
    default: ""
  loader:
    description: The library that hands BTF to the kernel, libbpf, cilium or aya.
    default: ""
  target:
    description: Kernels, or folders of them, that BPF objects must load on, one on each line.
    default: ""
  sarif:
    description: A file to which to write the findings as SARIF too.
    default: ""
runs:
  using: composite
  steps:
    - uses: actions/setup-go@v5
      with:
        go-version: "1.26"
        cache: false
    - name: Build dumpcheck
      shell: bash
      run: go -C "$GITHUB_ACTION_PATH" build -o "$RUNNER_TEMP/dumpcheck$(go env GOEXE)" ./cmd/dumpcheck
    - name: Check
      shell: bash
      env:
        INPUT_PATHS: ${{ inputs.paths }}
        INPUT_KERNEL: ${{ inputs.kernel }}
        INPUT_BASE: ${{ inputs.base }}
        INPUT_STRICT: ${{ inputs.strict }}
        INPUT_DISABLE: ${{ inputs.disable }}
        INPUT_EXCLUDE: ${{ inputs.exclude }}
        INPUT_LOADER: ${{ inputs.loader }}
        INPUT_TARGET: ${{ inputs.target }}
        INPUT_SARIF: ${{ inputs.sarif }}
      run: bash "$GITHUB_ACTION_PATH/ci/action" "$RUNNER_TEMP/dumpcheck"
