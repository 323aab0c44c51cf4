dumpcheck:
  image: golang:1.26
  variables:
    DUMPCHECK_REPOSITORY: https://github.com/dumpcheck/dumpcheck
    DUMPCHECK_PATH: build
  script:
    - checkout=$(mktemp -d)
    - git clone --quiet --depth 1 -- "$DUMPCHECK_REPOSITORY" "$checkout"
    - go -C "$checkout" build ./cmd/dumpcheck
    - |
      "$checkout/dumpcheck" check --output junit -- "$DUMPCHECK_PATH" >dumpcheck.xml || true
      "$checkout/dumpcheck" check -- "$DUMPCHECK_PATH"
  artifacts:
    when: always
    reports:
      junit: dumpcheck.xml
