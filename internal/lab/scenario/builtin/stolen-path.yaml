version: 1
description: Under cell-bound keys, an eNB that had no part in a handover cannot switch the UE's path

nodes:
  mme:
  enb1: {a3-offset: 15}
  enb2: {a3-offset: 15}
  enb3:
  ue:


fail-on:
  - any attach-rejected
  - enb3 path-taken

steps:
  - wait: enb* x2-up
    count: 6
    since: start
  - wait: ue attached
  - stream: ue host
  - ctl: enb1 handover pci=2
  - ctl: mme ues
    shows: mme_ue_id=1 ncc=2

  - ctl: enb3 claim mme-ue-id=1
    fails: refused
  - wait: mme path-switch-refused

  - note: The genuine request, sent again, gets the same answer.
  - ctl: enb2 repeat-path-switch
  - wait: mme path-switched repeated=true
  - ctl: mme ues
    shows: enb=2 ncc=2

  - ctl: enb2 handover pci=1
  - check-stream: ue host
  - ping: ue host
  - ctl: ue detach

expect:
  - event: mme path-switched verified=true repeated=false
    count: 2

observe:
  refused: mme path-switch-refused
  stolen: enb3 path-taken
  verified: mme path-switched verified=true repeated=false
  unverified: mme path-switched verified=false
  repeated: mme path-switched repeated=true

conclusion:
  - "The MME refused <refused> claim(s) to the UE's path, from eNB <refused.enb>: <refused.cause>."
  - It switched the path for <verified> genuine handover(s), whose token it had verified.
  - It gave <repeated> repeated request(s) the same answer again.
  - The MME switched the path <unverified> time(s) with no proof that the eNB had the UE.
  - say: So enb3, which had no part in the handover, took the UE's downlink.
    if: stolen
