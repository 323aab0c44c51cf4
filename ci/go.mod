module github.com/dumpcheck/dumpcheck/ci

go 1.26.0

replace github.com/dumpcheck/dumpcheck => ../

require (
	github.com/cilium/ebpf v0.22.0
	github.com/dumpcheck/dumpcheck v0.0.0
	github.com/google/pprof v0.0.0-20261207092506-5fc685c84086
	github.com/stretchr/testify v1.12.1
	go.yaml.in/yaml/v3 v3.0.5
	golang.org/x/sync v0.25.0
	golang.org/x/sys v0.51.0
	golang.org/x/tools v0.53.0
)

require (
	github.com/anchore/go-lzo v0.1.1 // indirect
	github.com/dustin/go-humanize v1.1.0 // indirect
	github.com/dvyukov/go-fuzz v0.0.0-20220726122315-1d375ef9f9f6 // indirect
	github.com/elazarl/go-bindata-assetfs v1.0.1 // indirect
	github.com/google/gofuzz v1.2.0 // indirect
	github.com/klauspost/compress v1.21.0 // indirect
	github.com/mikelolasagasti/xz v1.0.1 // indirect
	github.com/pierrec/lz4/v4 v4.1.35 // indirect
	github.com/stephens2424/writerset v1.0.2 // indirect
	github.com/ulikunitz/xz v0.5.18 // indirect
	golang.org/x/exp v0.0.0-20261121134650-e1094eeca1b5 // indirect
	golang.org/x/mod v0.43.0 // indirect
)

tool (
	github.com/dvyukov/go-fuzz/go-fuzz
	github.com/dvyukov/go-fuzz/go-fuzz-build
	golang.org/x/exp/cmd/apidiff
)
