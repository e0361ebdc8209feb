version: 1
description: One core's security mode command overtakes the other's challenge; with integrity-scope=connection the challenge is lost

nodes:
  hss:
  gw:
  msc: {timers: {t3260: 4500ms, t3113: 1s}}  # paging still ends before T3260 does
  sgsn:
  rnc:
  ue: {attach: false, activate-pdp: false}

fail-on:
  - any attach-rejected
  - any location-update-rejected
  - any location-update-failed
  - any service-failed
  - any call-failed

# In each flow, one core challenges the UE on RB3. The other still has keys, so its
# command follows at once on RB2. Priority alone gives that command two TTIs to
# overtake in; a fault on RB3 widens them, so that no flow depends on luck.
steps:
  - ctl: ue attach domain=cs
  - wait: ue rrc-released
  - ctl: ue attach domain=ps
  - wait: ue rrc-released

  # Flow: the PS request is late, behind the CS command.
  # If the UE discards it, T3360 repeats it after 6s: this flow is then late, but not lost.
  - ctl: sgsn configure authenticate=always
  - ctl: ue umts-fault rb=3 kind=data delay=1s
  - begin: ue connect
  - wait: sgsn challenged
  - begin: ue call number=5550100
  - wait: ue nas-secured domain=cs
  - ctl: ue umts-fault clear=true
  - finish: ue call
  - finish: ue connect
    timeout: 15s
  - ctl: sgsn configure authenticate=when-needed
  - ctl: ue hang-up
  - wait: msc idle
  - ctl: sgsn release
  - wait: ue rrc-released

  # Flow: a location update beside a GPRS attach, with the CS request late.
  - ctl: ue detach
  - {wait: ue rrc-released, count: 2}
  - ctl: msc configure authenticate=always
  - ctl: ue umts-fault rb=3 kind=data delay=1s
  - begin: ue attach domain=cs
  - wait: msc challenged
  - ctl: ue attach domain=ps
  - ctl: ue umts-fault clear=true
  - finish: ue attach
  - wait: ue rrc-released

  # Flow: a CS paging response beside a PS service request.
  # The request is lost, and it is RLC's second copy that comes after the command.
  - ctl: msc configure authenticate=always
  - ctl: ue umts-fault rb=3 kind=data
  - begin: msc call
  - wait: msc challenged
  - ctl: ue connect
  - ctl: ue umts-fault clear=true
  - finish: msc call
  - ctl: msc hang-up

expect:
  - never: ue discarded reason=unprotected
  - {event: ue nas-overtaken domain=ps, count: 1}
  - {event: ue nas-overtaken domain=cs, count: 2}
