FROM gcr.io/oss-fuzz-base/base-builder-go
COPY . $SRC/dumpcheck
COPY .clusterfuzzlite/build.sh $SRC/
WORKDIR $SRC/dumpcheck
