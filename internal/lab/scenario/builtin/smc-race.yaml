version: 1
description: A call survives a change of cell in the middle of a re-key; with smc-sync=off it drops

nodes:
  hss:
  gw:
  msc:
  sgsn:
  rnc: {cells: [{psc: 1}, {psc: 2}], timers: {t302: 400ms}}
  ue:

fail-on:
  - any attach-rejected
  - any location-update-rejected
  - any call-dropped

steps:
  - wait: ue location-updated
  - wait: ue pdp-activated
  - ctl: ue call number=5550100
  - ping: ue host

  # The RNC gets SECURITY MODE COMPLETE, but the UE never hears so.
  - ctl: ue umts-fault rb=2 kind=acks until=cell-update
  - begin: msc rekey
  - wait: rnc security-answered domain=cs
  - ctl: ue umts-signal psc=2 dbm=-60
  - wait: ue security-reverted
  - wait: rnc cell-updated psc=2
  - wait: ue as-secured domain=cs
  - finish: msc rekey

  # Signalling and packets flow under the new keys, and the call is still up.
  - ctl: msc reallocate-tmsi
  - ping: ue host
  - ping: host ue
  - ctl: ue hang-up
  - wait: msc call-ended

expect:
  - {event: msc rekeyed, count: 1}
  - never: any call-dropped
  - never: ue connection-lost
