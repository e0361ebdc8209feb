version: 1
description: A downgrade, flipped bits and replays are each refused, while the genuine UE carries on

nodes:
  mme:
  enb:
  ue:
    attach: false
    timers: {t3410: 1s, t3411: 100ms}

steps:
  # The Attach Request is not protected, so its capabilities can be cut down on
  # the way. The MME replays them under a MAC, and the UE sees the change.
  - wait: ue camped
  - ctl: enb tamper at=nas-up action=downgrade
  - ctl: ue attach
    fails: true
  - wait: ue security-mode-rejected
  - wait: ue attached
  - stream: ue host

  # forge sends a copy with one bit flipped ahead of the genuine message.
  - ctl: enb tamper at=nas-up action=forge
  - ctl: ue update
  - wait: mme discarded layer=nas reason=bad_mac
  - ctl: enb tamper at=nas-down action=forge
  - ctl: mme reallocate-guti
  - wait: ue discarded layer=nas reason=bad_mac
  - ctl: ue tamper action=forge
  - ctl: mme reallocate-guti
  - wait: enb discarded layer=pdcp reason=bad_mac

  # A UE answers a bad MAC-I by re-establishing (TS 36.331 5.3.7.2).
  - ctl: enb tamper at=rrc-down action=forge
  - ctl: mme reallocate-guti
  - wait: ue discarded layer=pdcp reason=bad_mac
  - wait: enb reestablished

  - ctl: enb tamper at=nas-up action=replay
  - ctl: mme reallocate-guti
  - wait: mme discarded layer=nas reason=replay
  - ctl: enb tamper at=nas-down action=replay
  - ctl: mme reallocate-guti
  - wait: ue discarded layer=nas reason=replay
  - ctl: ue tamper action=replay
  - ctl: mme reallocate-guti
  - wait: enb discarded layer=pdcp reason=replay
  - ctl: enb tamper at=rrc-down action=replay
  - ctl: mme reallocate-guti
  - wait: ue discarded layer=pdcp reason=replay

  - check-stream: ue host
  - ping: ue host
  - ctl: ue detach

expect:
  - event: ue attached
    count: 1
  - event: ue nas-secured
    count: 1
