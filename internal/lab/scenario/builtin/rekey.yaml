version: 1
description: Under traffic, the MME authenticates again and K_eNB changes on the fly; then the eNB refreshes it

nodes: [mme, enb, ue]

fail-on:
  - any attach-rejected
  - any authentication-failed
  - mme rekey-failed

steps:
  - wait: ue attached
  - stream: ue host
  - repeat: 2
    steps:
      - sleep: 100ms
      - ctl: mme rekey
  - sleep: 100ms
  - ctl: enb handover pci=1 # to its own cell
  - sleep: 100ms
  - check-stream: ue host
  - ctl: ue ues
    shows: ksi=2
  - ping: ue host
  - ctl: ue detach

expect:
  - event: ue handed-over key_change=true
    count: 2
  - event: ue handed-over key_change=false
    count: 1
  - event: any discarded
    count: 0

observe:
  rekeyed: mme rekeyed
  changed: ue handed-over key_change=true
  refreshed: ue handed-over key_change=false
  failed: mme rekey-failed

conclusion:
  - The MME made a new K_ASME <rekeyed> time(s), and the UE took <changed> K_eNB(s) from it without leaving its cell.
  - The eNB refreshed K_eNB <refreshed> time(s) by itself.
  - "A re-key failed: <failed.cause>."
