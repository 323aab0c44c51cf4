- id: dumpcheck
  name: dumpcheck
  description: Reject malformed BTF, kcdata, cores and kernel crash dumps.
  entry: dumpcheck check
  language: golang
  # What the hook picks is named outright, and so must be a dump. That leaves out modules and
  # kernels, which are sound without BTF, and the names that other files have too.
  files: |
    (?x)(
      \.(core|btf|kcdata|kdump|vmcore)(\.tar)? | \.core\.\d+ | \.bpf\.o | _bpfe[lb](_[a-z0-9]+)*\.o |
      (^|/)(
        (vg)?core(\.\d+)? | coredump[._-]\d+ |
        core[._-]([^/]+[._-])?\d{3,}([._-]([^/]+[._-])?\d+)? | core\.[^./]*[^./\d][^./]*(\.\d+)+ |
        vmcore(\.flat|-incomplete|[._-][\d._:-]*\d)? | dump(-incomplete|\.\d{12,14})
      )
    )(\.(gz|zst|zstd|xz|lz4|bz2|lzma|lzo))*$
  exclude: '(^|/)man\w*/core\.\d\w*(\.\w+)?$|\.so(\.\d+)+$'
  types: [file]
