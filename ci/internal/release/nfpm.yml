# The Debian package. ci/release sets the variables, and runs nfpm in the folder of one build.
name: dumpcheck
arch: ${GOARCH}
version: ${VERSION}
section: devel
priority: optional
maintainer: The dumpcheck project
license: MIT
homepage: https://github.com/dumpcheck/dumpcheck
description: |
  checker of kernel dumps and metadata
  Tells whether Linux BTF, XNU kcdata and panic buffers, ELF cores, Zircon job
  archives and Unikraft's .uk_libinfo are well-formed, and if not, exactly why.
contents:
  - { src: dumpcheck, dst: /usr/bin/dumpcheck }
  - { src: man/*.1.gz, dst: /usr/share/man/man1/ }
  - { src: completions/bash, dst: /usr/share/bash-completion/completions/dumpcheck }
  - { src: completions/zsh, dst: /usr/share/zsh/vendor-completions/_dumpcheck }
  - { src: completions/fish, dst: /usr/share/fish/vendor_completions.d/dumpcheck.fish }
  - { src: LICENSE, dst: /usr/share/doc/dumpcheck/copyright }
  - { src: THIRD-PARTY, dst: /usr/share/doc/dumpcheck/THIRD-PARTY }
