VERSION ?= $(shell git describe --tags --always --dirty 2>/dev/null || echo dev)
PREFIX  ?= /usr/local
FUZZTIME ?= 20s

# Every target compiles alike, so that they share the build cache.
# For size, HTTP/2 is left out, and nothing is inlined in the packages that are never hot.
COLD := context crypto/ecdsa crypto/elliptic crypto/rsa crypto/tls crypto/x509/... crypto/internal/fips140/ecdsa crypto/internal/fips140/mlkem \
	crypto/internal/fips140/rsa encoding/asn1 fmt internal/poll log/... math/big mime/... net/... os/... path/... reflect regexp/... \
	syscall text/... time vendor/golang.org/x/text/... vendor/golang.org/x/net/... github.com/... go.etcd.io/... go.yaml.in/... golang.org/x/sys/... \
	periph.io/... wearline/agent wearline/agent/internal/config wearline/agent/internal/inbox wearline/agent/internal/store \
	wearline/cmd/wearline wearline/cmd/wearline/internal/probe wearline/cmd/wearline/internal/report wearline/sync/... \
	wearline/models/screening wearline/models/internal/components wearline/models/internal/fpca wearline/models/internal/nuts wearline/models/internal/relevance
export CGO_ENABLED := 0
export GOFLAGS := $(shell go env GOFLAGS) -trimpath -tags=nethttpomithttp2 $(COLD:%=-gcflags=%=-l)

PLATFORMS ?= arm64 armv7 armv6 amd64
BUILD := go build -ldflags '-s -w -funcalign=4 -X main.version=$(VERSION)'
MAX_BYTES := 12000000
LINT_VERSION := v2.12.2
LINT := $(shell go env GOPATH)/bin/golangci-lint-$(LINT_VERSION)
NFPM_VERSION := v2.47.0
NFPM := $(shell go env GOPATH)/bin/nfpm-$(NFPM_VERSION)
RELEASE ?= $(shell configs/packaging/version)
DIST_PLATFORMS ?= arm64 armv6 amd64

# The real-data tests run in their packages' directories.
ifdef WEARLINE_DATA
override WEARLINE_DATA := $(abspath $(WEARLINE_DATA))
export WEARLINE_DATA
endif

.PHONY: build demo test race fuzz accuracy bench torture lint cross dist dist-test install clean

build:
	$(BUILD) -o bin/wearline ./cmd/wearline

demo: build
	bin/wearline demo

test:
	@.ci/install-test-tools
	go test ./...

# The race detector needs a C compiler.
race:
	CGO_ENABLED=1 go test -race -short ./agent ./agent/page ./agent/internal/inbox ./sync/... ./acquire/seriallines ./acquire/modbus ./acquire/mqtt

fuzz:
	@set -e; for package in $$(go list ./...); do \
		for target in $$(go test -list '^Fuzz' $$package | grep '^Fuzz'); do \
			go test -run '^$$' -fuzz "^$$target\$$" -fuzztime $(FUZZTIME) -fuzzminimizetime 2s $$package; \
		done; \
	done

accuracy:
	@test -n "$$WEARLINE_DATA" || echo "WEARLINE_DATA is not set, so the tables on real data are left out."
	@.ci/install-test-tools --accuracy
	go test -C cmd/wearline -count=1 -timeout 30m -run '^TestAccuracy' -full
	go test -C models/trained -count=1 -timeout 30m -run '^TestAccuracy' -full
	go test -C models/trained -run '^$$' -bench Prognosis
	go test -C models/screening -count=1 -timeout 30m -run '^TestAccuracy' -full
	go test -C models/internal/fpca -count=1 -run '^TestAccuracy' -full
	go test -C models/internal/nuts -count=1 -run '^TestAccuracy' -full
	go test -C models/internal/gp -count=1 -timeout 30m -run '^TestAccuracy' -full
	go test -C models/batches -count=1 -run '^TestAccuracy' -full
	go test -C models/effects -count=1 -run '^TestAccuracy' -full
	go test -C agent/internal/alert -count=1 -run '^TestAccuracy' -full

bench:
	go test -p 1 -run '^$$' -bench . -benchmem ./...
	go test -C cmd/wearline -count=1 -timeout 30m -run '^TestLoad' -full

torture:
	@.ci/install-test-tools
	go test -C cmd/wearline -count=1 -timeout 90m -parallel 1 -run '^TestTorture' -full
	go test -C agent/internal/store -count=1 -timeout 30m -full

lint: $(LINT)
	go vet ./...
	$(LINT) run ./...
	cd sync/internal/nowebsocket && go vet . && $(LINT) run .

# conda-forge's build saves the minutes that it takes to compile.
$(LINT):
	@echo "Installing golangci-lint $(LINT_VERSION), once."
	command -v micromamba >/dev/null && micromamba create -q -y -p $(CURDIR)/.tools/lint -c conda-forge golangci-lint=$(LINT_VERSION:v%=%) || \
		GOBIN=$(CURDIR)/.tools/lint/bin go install -ldflags '-s -w' github.com/golangci/golangci-lint/v2/cmd/golangci-lint@$(LINT_VERSION)
	install -D .tools/lint/bin/golangci-lint $@ && rm -rf .tools/lint

cross:
	@set -e; for platform in $(PLATFORMS); do \
		binary=dist/wearline-linux-$$platform; \
		case $$platform in armv*) target="GOARCH=arm GOARM=$${platform#armv}";; *) target=GOARCH=$$platform;; esac; \
		env GOOS=linux $$target $(BUILD) -o $$binary ./cmd/wearline; \
		bytes=$$(wc -c < $$binary); echo "$$binary: $$bytes bytes"; \
		test $$bytes -le $(MAX_BYTES) || { echo "over the budget of $(MAX_BYTES)"; exit 1; }; \
	done

dist: $(NFPM)
	$(MAKE) --no-print-directory build cross VERSION=$(RELEASE) PLATFORMS='$(DIST_PLATFORMS)'
	NFPM=$(NFPM) configs/packaging/pack $(RELEASE) $(DIST_PLATFORMS)

# It tests the last commit, in a throwaway copy of this system, and needs root.
dist-test: $(NFPM)
	@.ci/install-test-tools
	go test -C cmd/wearline -count=1 -timeout 30m -v -run '^TestDist' -dist

$(NFPM):
	@echo "Building nfpm $(NFPM_VERSION), once."
	GOBIN=$(CURDIR)/.tools/nfpm go install -ldflags '-s -w' github.com/goreleaser/nfpm/v2/cmd/nfpm@$(NFPM_VERSION)
	mkdir -p $(dir $@) && mv .tools/nfpm/nfpm $@ && rmdir -p --ignore-fail-on-non-empty .tools/nfpm

install: build
	install -D -m 755 bin/wearline $(DESTDIR)$(PREFIX)/bin/wearline

clean:
	rm -rf bin dist
