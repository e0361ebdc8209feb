version: 1
description: A UE goes from LTE to UMTS and back during one TCP transfer; could the RNC then read LTE?

nodes:
  hss:
  gw:
  mme:
  sgsn:
  enb:
  rnc:
  ue: {umts-domains: [ps]}

fail-on:
  - any attach-rejected
  - any handover-failed

steps:
  - wait: mme attached
  - wait: rnc iu-up
    since: start
  - transfer: ue host
  - {check-transfer: ue host, keep: true}

  - ctl: enb handover psc=1
  - wait: sgsn routing-area-updated
  - {check-transfer: ue host, keep: true}

  - ctl: rnc handover pci=1
  - wait: mme tracking-area-updated
  - check-transfer: ue host
  - ctl: mme release
  - wait: ue idle

expect:
  - {event: ue attached, count: 1}
  - {event: ue system-changed by=handover, count: 2}
  - {event: gw session-taken-over, count: 2}
  - {event: any resynchronised, count: 0}

# The RNC's key log and the air capture, against the LTE radio link. The run fails if they
# open it, as they do with --set inter-rat-keys=mapped.
analyses: [umts-exposure]
