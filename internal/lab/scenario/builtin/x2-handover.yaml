version: 1
description: Measurement reports move a UE within an eNB, to another over X2, and back, under traffic

nodes:
  mme:
  enb1:
    cells: [{pci: 1}, {pci: 11}]
  enb2:
    cells: [{pci: 2}]
  ue:

set: next-hop=3gpp
fail-on:
  - any attach-rejected
  - any handover-failed

steps:
  - wait: enb* x2-up
    count: 2
    since: start
  - wait: ue attached
  - stream: ue host
    rate: 500
  - ctl: ue signal pci=11 dbm=-75
  - wait: enb1 handover-completed kind=intra-enb
  - ctl: ue signal pci=2 dbm=-70
  - wait: enb2 handover-completed kind=x2
  - ctl: ue signal pci=1 dbm=-65
  - wait: enb1 handover-completed kind=x2
  - check-stream: ue host
  - ping: ue host
  - ctl: ue detach

expect:
  - mme path-switched
  - event: ue handed-over
    count: 3
  - event: any discarded
    count: 0

observe:
  within: enb* handover-completed kind=intra-enb
  x2: enb* handover-completed kind=x2
  switched: mme path-switched
  failed: any handover-failed

conclusion:
  - Measurement reports moved the UE <within> time(s) within an eNB.
  - They moved it <x2> time(s) over X2, to <x2.node>, and the MME switched its path <switched> time(s).
  - "A handover failed, as <failed.node> saw it: <failed.cause>."
