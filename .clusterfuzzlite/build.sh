#!/bin/bash -eu
# Builds the fuzz targets by the convention of OSS-Fuzz and ClusterFuzzLite, from the top
# of the repository. One program serves all targets, and picks its own by its name.
ci/go-fuzz-build -libfuzzer -o "$WORK/fuzzer.a"
# shellcheck disable=SC2086 # these are lists of flags
$CXX $CXXFLAGS $LIB_FUZZING_ENGINE "$WORK/fuzzer.a" -o "$WORK/fuzzer"
targets=$(ci/fuzz -oss-fuzz "$OUT")
for target in $targets; do
	cp "$WORK/fuzzer" "$OUT/$target"
done
