repos:
  - repo: https://github.com/dumpcheck/dumpcheck
    rev: main
    hooks:
      - id: dumpcheck
        args: [--strict]
