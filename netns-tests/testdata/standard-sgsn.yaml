version: 1
description: The SGSN retains no keys, and packets flow both ways during the handover to LTE
nodes: {hss: , gw: , mme: , sgsn: {inter-rat-keys: mapped}, enb: , rnc: , ue: {umts-domains: [ps]}}
steps:
  - wait: mme attached
  - {wait: rnc iu-up, since: start}
  - stream: ue host
  - ctl: enb handover psc=1
  - wait: sgsn routing-area-updated
  - ctl: rnc handover pci=1
  - wait: mme tracking-area-updated
  - ping: ue host
  - {check-stream: ue host, max-lost: 100000, max-duplicated: 1000, max-reordered: 1000}
expect:
  - {event: mme data-released, count: 1}
  - {event: mme inter-rat-keys-fallback, count: 1}
analyses: [umts-exposure]
