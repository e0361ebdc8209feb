version: 1
description: A UE moves between two MMEs by S1 handover under a stream, by tracking area update, and by attach, on one authentication

nodes:
  hss:
  gw:
  mme1: {tacs: [1]}
  mme2: {tacs: [2]}
  enb1:
    mmes: [mme1]
    neighbour-cells: [enb2]
  enb2:
    mmes: [mme2]
    cells: [{pci: 2, tac: 2}]
    neighbours: []
    neighbour-cells: [enb1]
  ue:

set: next-hop=3gpp
fail-on:
  - any attach-rejected
  - any handover-failed
  - any context-unavailable

steps:
  - wait: mme1 attached
  - stream: ue host
    rate: 500
  - ctl: ue signal pci=2 dbm=-70
  - wait: mme2 tracking-area-updated
  - wait: mme1 location-cancelled
  - wait: enb1 rrc-released cause=successful-handover
  - ctl: ue signal pci=1 dbm=-60
  - wait: mme1 tracking-area-updated
  - wait: mme2 location-cancelled
  - wait: enb2 rrc-released cause=successful-handover
  - check-stream: ue host

  - note: While idle. The new MME must then be the one that the gateway asks to page.
  - ctl: mme1 release
  - wait: ue idle
  - ctl: ue signal pci=2 dbm=-50
  - wait: mme2 moved-in by=update
  - wait: mme1 location-cancelled
  - wait: mme2 idle
  - ping: host ue

  - note: While detached.
  - ctl: ue detach
  - ctl: ue signal pci=2 dbm=-100
  - wait: ue camped pci=1
  - ctl: ue attach
  - wait: mme2 identified
  - wait: mme1 attached
  - ping: ue host

expect:
  - {event: mme* moved-in by=handover, count: 2}
  - {event: mme* authenticated, count: 1}
  - {event: gw session-taken-over, count: 3}
  - mme2 paging
  - {event: any discarded, count: 0}

observe:
  by-handover: mme* moved-in by=handover
  by-update: mme* moved-in by=update
  identified: mme* identified
  authenticated: mme* authenticated
  failed: any handover-failed

conclusion:
  - The UE's context went from one MME to the other in <by-handover> handover(s).
  - It also went in <by-update> tracking area update(s) from idle.
  - <identified.node> told the other MME who the UE was when it attached again.
  - say: All that took <authenticated> authentication(s).
    if: by-handover
  - "A handover failed, as <failed.node> saw it: <failed.cause>."
