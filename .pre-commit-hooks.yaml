- id: dumpcheck
  name: dumpcheck
  description: Reject malformed BTF, kcdata and ELF cores.
  entry: dumpcheck check
  language: golang
  files: '(\.(btf|kcdata|core|bpf\.o)|(^|/)core(\.[0-9]+)?)(\.(gz|zst|xz|lz4|bz2))?$'
  types: [file]
