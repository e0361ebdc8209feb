version: 1
description: A UE moves between two eNBs without X2, and into another tracking area, with data forwarded through the gateway

nodes:
  mme:
    tacs: [1, 2]
  enb1:
    neighbour-cells: [enb2]
  enb2:
    cells: [{pci: 2, tac: 2}]
    neighbours: []
    neighbour-cells: [enb1]
  ue:

set: next-hop=3gpp
fail-on:
  - any attach-rejected
  - any handover-failed

steps:
  - wait: ue attached
  - stream: ue host
    rate: 500
  - ctl: ue signal pci=2 dbm=-70
  - wait: enb2 handover-completed kind=s1
  - wait: ue tracking-area-updated
  - wait: enb1 rrc-released cause=successful-handover
  - ctl: ue signal pci=1 dbm=-60
  - wait: enb1 handover-completed kind=s1
  - wait: ue tracking-area-updated
  - check-stream: ue host
  - ping: ue host
  - ctl: ue detach

expect:
  - event: mme handed-over
    count: 2
  - event: any discarded
    count: 0

observe:
  moved: enb* handover-completed kind=s1
  updated: ue tracking-area-updated
  failed: any handover-failed

conclusion:
  - The UE made <moved> S1 handover(s), to <moved.node>, on keys from the MME with NCC <moved.ncc>.
  - It made <updated> tracking area update(s).
  - "A handover failed, as <failed.node> saw it: <failed.cause>."
