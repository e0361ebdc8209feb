version: 1
description: A UE registers in both UMTS domains, pings, makes a call, takes one, and detaches

nodes: [hss, gw, msc, sgsn, rnc, ue]

fail-on:
  - any attach-rejected
  - any location-update-rejected
  - any authentication-failed
  - any call-dropped

steps:
  - wait: ue location-updated
  - wait: ue pdp-activated
  - ping: ue host
  - ctl: ue call number=5550100
  - ping: host ue
  - ctl: ue hang-up
  - wait: msc idle
  - ctl: msc call
  - ctl: msc hang-up
  - wait: ue idle domain=cs  # an IMSI detach that crosses the release is lost (TS 24.008 4.3.4.4)
  - ctl: ue detach
  - wait: msc detached
  - wait: sgsn detached

expect:
  - rnc as-secured domain=cs
  - rnc as-secured domain=ps
  - {event: ue call-connected, count: 2}
  - {event: any resynchronised, count: 0}

observe:
  cs: rnc as-secured domain=cs
  ps: rnc as-secured domain=ps
  updated: ue location-updated
  activated: ue pdp-activated
  made: ue call-connected direction=outgoing
  taken: ue call-connected direction=incoming

conclusion:
  - say: The UE registered with the MSC, under <cs.ciphering> and <cs.integrity>.
    if: updated
  - It registered with the SGSN, under <ps.ciphering> and <ps.integrity>, and activated <activated> PDP context(s).
  - It made <made> call(s).
  - It took <taken> call(s).
