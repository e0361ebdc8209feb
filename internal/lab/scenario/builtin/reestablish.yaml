version: 1
description: After radio link failure a UE re-establishes at its eNB, then at a prepared one, and elsewhere recovers through NAS

nodes:
  mme:
  enb1:
    cells: [{pci: 1}, {pci: 11, signal: -120}]
    a3-offset: 15
  enb2:
    cells: [{pci: 2, signal: -100}, {pci: 12, signal: -135}]
    a3-offset: 15
  ue:

set: next-hop=3gpp
fail-on:
  - any attach-rejected

steps:
  - wait: enb* x2-up
    count: 2
    since: start
  - wait: ue attached
  - stream: ue host

  - ctl: ue fail-link
  - wait: enb1 reestablished pci=1

  - note: The target cell is out of range, so T304 runs out. The source prepared its eNB's other cell too, which is now the strongest.
  - ctl: ue signal pci=2 dbm=-70
  - ctl: enb1 handover pci=12
  - wait: ue radio-link-failure
  - wait: enb2 reestablished pci=2
  - wait: enb2 handover-completed
  - check-stream: ue host

  - note: enb1 has let the UE go, so it can only reject.
  - ctl: ue signal pci=2 dbm=-140
  - wait: enb1 reestablishment-rejected
  - wait: ue tracking-area-updated
  - ping: ue host
  - ctl: ue detach

expect:
  - event: ue reestablished
    count: 2
  - event: ue attached
    count: 1

observe:
  lost: ue radio-link-failure
  resumed: enb* reestablished
  rejected: enb* reestablishment-rejected
  updated: ue tracking-area-updated

conclusion:
  - The UE lost its radio link <lost> time(s).
  - It re-established <resumed> time(s), at <resumed.node>, which had its context and verified its short MAC-I.
  - "<rejected.node> rejected <rejected> attempt(s): <rejected.cause>."
  - say: The UE then recovered through NAS, with <updated> tracking area update(s).
    if: rejected
