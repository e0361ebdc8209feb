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

observe:
  changed: ue system-changed by=handover
  mapped: mme inter-rat-keys keys=mapped
  fresh: mme inter-rat-keys keys=fresh
  cached: mme inter-rat-keys keys=cached
  failed: any handover-failed

conclusion:
  - The UE was handed over between LTE and UMTS <changed> time(s).
  - say: Back in LTE, the MME mapped K_ASME from the CK and IK that the RNC had used.
    if: mapped
  - say: Back in LTE, the MME made K_ASME from a fresh CK and IK, which the SGSN had kept from the RNC.
    if: fresh
  - say: Back in LTE, the MME went on with the K_ASME that it had cached, which UMTS never saw.
    if: cached
  - "A handover failed, as <failed.node> saw it: <failed.cause>."
