version: 1
description: A downgrade, flipped bits and replays are each refused, while the genuine UE carries on

nodes:
  mme:
  enb:
  ue:
    attach: false
    timers: {t3410: 1s, t3411: 100ms}

steps:
  - note: >-
      The Attach Request is not protected, so its capabilities can be cut down on
      the way. The MME replays them under a MAC, and the UE sees the change.
  - wait: ue camped
  - ctl: enb tamper at=nas-up action=downgrade
  - ctl: ue attach
    fails: true
  - wait: ue security-mode-rejected
  - wait: ue attached
  - stream: ue host

  - note: forge sends a copy with one bit flipped ahead of the genuine message.
  - ctl: enb tamper at=nas-up action=forge
  - ctl: ue update
  - wait: mme discarded layer=nas reason=bad_mac
  - ctl: enb tamper at=nas-down action=forge
  - ctl: mme reallocate-guti
  - wait: ue discarded layer=nas reason=bad_mac
  - ctl: ue tamper action=forge
  - ctl: mme reallocate-guti
  - wait: enb discarded layer=pdcp reason=bad_mac

  - note: A UE answers a bad MAC-I by re-establishing (TS 36.331 5.3.7.2).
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

observe:
  downgraded: any tampered action=downgrade
  noticed: ue security-mode-rejected
  forged: any tampered action=forge
  bad-mac: any discarded reason=bad_mac
  replayed: any tampered action=replay
  replay: any discarded reason=replay
  attached: ue attached

conclusion:
  - The UE's capabilities were cut down <downgraded> time(s); it saw them replayed under a MAC, and rejected <noticed> security mode command(s).
  - <forged> message(s) had a bit flipped, and <bad-mac.node> discarded <bad-mac> for a bad MAC.
  - say: <forged> message(s) had a bit flipped, and no node discarded one for its MAC.
    unless: bad-mac
  - <replayed> message(s) (was|were) replayed, and <replay.node> discarded <replay> for a COUNT that had been used.
  - say: <replayed> message(s) (was|were) replayed, and no node discarded one as a replay.
    unless: replay
  - The genuine UE attached <attached> time(s).
