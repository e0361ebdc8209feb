version: 1
description: Twenty handovers of every kind in a row, with no packet lost, duplicated or reordered

nodes:
  mme:
    timers: {handover-release: 100ms}
  enb1:
    cells: [{pci: 1}, {pci: 11}]
    a3-offset: 15
  enb2:
    cells: [{pci: 2}]
    a3-offset: 15
  enb3:
    cells: [{pci: 3}]
    a3-offset: 15
  ue:

set: next-hop=3gpp
fail-on:
  - any attach-rejected
  - any handover-failed

steps:
  - wait: enb* x2-up
    count: 6
    since: start
  - wait: ue attached
  - stream: ue host
    rate: 1000
  - ctl: ue link delay=3ms # so that packets are in flight at each hop
  - repeat: 4
    steps:
      - ctl: enb1 handover pci=2
      - ctl: enb2 handover pci=3
      - ctl: enb3 handover pci=2
      - ctl: enb2 handover pci=11 via=s1
      - ctl: enb1 handover pci=1
  - check-stream: ue host
  - ctl: ue detach

expect:
  - event: ue handed-over
    count: 20

observe:
  moved: ue handed-over
  x2: enb* handover-completed kind=x2
  s1: enb* handover-completed kind=s1
  within: enb* handover-completed kind=intra-enb
  failed: any handover-failed

conclusion:
  - The UE made <moved> handover(s).
  - <x2> went over X2, <s1> over S1, and <within> stayed within an eNB.
  - "A handover failed, as <failed.node> saw it: <failed.cause>."
