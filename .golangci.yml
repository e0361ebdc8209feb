version: "2"
linters:
  default: standard
  enable:
    - depguard
    - errorlint
    - gocritic
    - misspell
    - nilerr
    - unconvert
    - usestdlibvars
    - wastedassign
  settings:
    # A folder imports only those above it in docs/architecture.md. The rules run from
    # the bottom of that table up, and each adds one folder to what is denied.
    depguard:
      rules:
        cli:
          files: ["${base-path}/internal/cli/**", "!$test"]
          deny: [&testkit {pkg: github.com/keyhop/keyhop/internal/testkit}]
        lab:
          files: ["${base-path}/internal/lab/**", "!$test"]
          deny: [&cli {pkg: github.com/keyhop/keyhop/internal/cli}, *testkit]
        trace:
          files: ["${base-path}/internal/trace/**", "!$test"]
          deny: [&lab {pkg: github.com/keyhop/keyhop/internal/lab}, *cli, *testkit]
        tester:
          files: ["${base-path}/tester/**", "!$test"]
          deny: [&trace {pkg: github.com/keyhop/keyhop/internal/trace}, *lab, *cli, *testkit]
        # A scripted peer shares no procedure with the nodes that it tests.
        tester-independent:
          files: ["${base-path}/tester/**", "!$test"]
          deny: [{pkg: github.com/keyhop/keyhop/internal/nf}, {pkg: github.com/keyhop/keyhop/internal/host/core}, {pkg: github.com/keyhop/keyhop/internal/host/daemon}]
        host:
          files: ["${base-path}/internal/host/**", "!$test"]
          deny: [&tester {pkg: github.com/keyhop/keyhop/tester}, *trace, *lab, *cli, *testkit]
        nf:
          files: ["${base-path}/internal/nf/**", "!$test"]
          deny: [&host {pkg: github.com/keyhop/keyhop/internal/host}, *tester, *trace, *lab, *cli, *testkit]
        mechanism:
          files: ["${base-path}/internal/mechanism/**", "!$test"]
          deny: [&nf {pkg: github.com/keyhop/keyhop/internal/nf}, *host, *tester, *trace, *lab, *cli, *testkit]
        iface:
          files: ["${base-path}/internal/iface/**", "!$test"]
          deny: [&mechanism {pkg: github.com/keyhop/keyhop/internal/mechanism}, *nf, *host, *tester, *trace, *lab, *cli, *testkit]
        node:
          files: ["${base-path}/internal/node/**", "!$test"]
          deny: [&iface {pkg: github.com/keyhop/keyhop/internal/iface}, *mechanism, *nf, *host, *tester, *trace, *lab, *cli, *testkit]
        transport:
          files: ["${base-path}/transport/**", "!$test"]
          deny: [&node {pkg: github.com/keyhop/keyhop/internal/node}, *iface, *mechanism, *nf, *host, *tester, *trace, *lab, *cli, *testkit]
        security:
          files: ["${base-path}/security/**", "!$test"]
          deny: [&transport {pkg: github.com/keyhop/keyhop/transport}, *node, *iface, *mechanism, *nf, *host, *tester, *trace, *lab, *cli, *testkit]
        codec:
          files: ["${base-path}/codec/**", "!$test"]
          deny: [&security {pkg: github.com/keyhop/keyhop/security}, *transport, *node, *iface, *mechanism, *nf, *host, *tester, *trace, *lab, *cli, *testkit]
        asn1:
          files: ["${base-path}/asn1/**", "!$test"]
          deny: [&codec {pkg: github.com/keyhop/keyhop/codec}, *security, *transport, *node, *iface, *mechanism, *nf, *host, *tester, *trace, *lab, *cli, *testkit]
        # No network function imports another.
        nf-enb:
          files: ["${base-path}/internal/nf/enb/**", "!$test"]
          list-mode: lax
          allow: [github.com/keyhop/keyhop/internal/nf/enb]
          deny: [*nf]
        nf-gw:
          files: ["${base-path}/internal/nf/gw/**", "!$test"]
          list-mode: lax
          allow: [github.com/keyhop/keyhop/internal/nf/gw]
          deny: [*nf]
        nf-hss:
          files: ["${base-path}/internal/nf/hss/**", "!$test"]
          list-mode: lax
          allow: [github.com/keyhop/keyhop/internal/nf/hss]
          deny: [*nf]
        nf-mme:
          files: ["${base-path}/internal/nf/mme/**", "!$test"]
          list-mode: lax
          allow: [github.com/keyhop/keyhop/internal/nf/mme, github.com/keyhop/keyhop/internal/nf/shared]
          deny: [*nf]
        nf-msc:
          files: ["${base-path}/internal/nf/msc/**", "!$test"]
          list-mode: lax
          allow: [github.com/keyhop/keyhop/internal/nf/msc, github.com/keyhop/keyhop/internal/nf/shared]
          deny: [*nf]
        nf-rnc:
          files: ["${base-path}/internal/nf/rnc/**", "!$test"]
          list-mode: lax
          allow: [github.com/keyhop/keyhop/internal/nf/rnc]
          deny: [*nf]
        nf-sgsn:
          files: ["${base-path}/internal/nf/sgsn/**", "!$test"]
          list-mode: lax
          allow: [github.com/keyhop/keyhop/internal/nf/sgsn, github.com/keyhop/keyhop/internal/nf/shared]
          deny: [*nf]
        nf-shared:
          files: ["${base-path}/internal/nf/shared/**", "!$test"]
          list-mode: lax
          allow: [github.com/keyhop/keyhop/internal/nf/shared]
          deny: [*nf]
        nf-ue:
          files: ["${base-path}/internal/nf/ue/**", "!$test"]
          list-mode: lax
          allow: [github.com/keyhop/keyhop/internal/nf/ue]
          deny: [*nf]
        nf-vlr:
          files: ["${base-path}/internal/nf/vlr/**", "!$test"]
          list-mode: lax
          allow: [github.com/keyhop/keyhop/internal/nf/vlr, github.com/keyhop/keyhop/internal/nf/shared]
          deny: [*nf]
    staticcheck:
      checks:
        - all
        # Style, which is off by default.
        - -ST1000
        - -ST1003
        - -ST1016
        - -ST1020
        - -ST1021
        - -ST1022
        # These analyse every dependency, SQLite included, which takes minutes and gigabytes.
        - -S1011
        - -SA4017
        - -SA4018
        - -SA4023
        - -SA5012
  exclusions:
    generated: strict
    presets:
      - std-error-handling
formatters:
  enable:
    - gofmt
run:
  allow-serial-runners: true
  build-tags:
    - netns
