version: 1
description: A UE crosses four eNBs; what could each of them read of the later hops?

nodes:
  mme:
  enb1:
  enb2:
  enb3:
  enb4:
  ue:

fail-on:
  - any attach-rejected
  - any handover-failed

steps:
  - wait: enb* x2-up
    count: 12
    since: start
  - wait: ue attached
  - stream: ue host
  - ping: ue host
  - ctl: ue signal pci=2 dbm=-75
  - wait: enb2 handover-completed
  - ping: ue host
  - ctl: ue signal pci=3 dbm=-70
  - wait: enb3 handover-completed
  - ping: ue host
  - ctl: ue signal pci=4 dbm=-65
  - wait: enb4 handover-completed
  - ping: ue host
  - check-stream: ue host
  - ctl: ue detach

# Each eNB's key log and the air capture, against every hop. The run fails if one
# reads beyond the hop that it prepared itself.
analyses: [key-separation]

observe:
  moved: enb* handover-completed
  failed: any handover-failed

conclusion:
  - The UE made <moved> handover(s), to <moved.node>.
  - "A handover failed, as <failed.node> saw it: <failed.cause>."
