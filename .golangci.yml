version: "2"
linters:
  default: standard
  enable:
    - copyloopvar
    - dupword
    - errorlint
    - gochecknoinits
    - gocritic
    - intrange
    - misspell
    - nilnesserr
    - nolintlint
    - revive
    - thelper
    - unconvert
    - unparam
    - usetesting
    - wastedassign
  settings:
    dupword:
      ignore: [long]
    errcheck:
      exclude-functions:
        - (*os.File).Close # checked by hand where the file was written
    nolintlint:
      require-explanation: true
      require-specific: true
  exclusions:
    rules:
      # go-fuzz and OSS-Fuzz find a harness by its prefix.
      - path: fuzz/
        linters: [revive]
        text: stutters
formatters:
  enable:
    - gofmt
    - goimports
  settings:
    goimports:
      local-prefixes:
        - github.com/dumpcheck/dumpcheck
issues:
  max-issues-per-linter: 0
  max-same-issues: 0
