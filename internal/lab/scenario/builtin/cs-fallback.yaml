version: 1
description: A UE in LTE makes a call and takes two; for each it falls back to UMTS, and returns with its TCP transfer whole

nodes:
  hss:
  gw:
  msc:
  mme:
  sgsn:
  enb:
  rnc:
  ue: {combined: true, attach: false}

fail-on:
  - any attach-rejected
  - any cs-attach-failed
  - any cs-fallback-failed
  - any call-failed
  - any call-dropped

steps:
  - wait: msc sgs-reset
    since: start
  - wait: rnc iu-up
    count: 2
    since: start
  - ctl: ue attach
  - wait: msc sgs-associated
  - transfer: ue host

  - note: The UE calls. The MSC challenges it, as no key comes from LTE to the CS domain.
  - ctl: ue call number=5550100
  - wait: msc secured key_status=new
  - wait: sgsn routing-area-updated
  - {check-transfer: ue host, keep: true}
  - ctl: ue hang-up
  - wait: mme tracking-area-updated
  - {check-transfer: ue host, keep: true}

  - note: It is called while it is connected. Its CS keys go on from the START that it has kept.
  - ctl: msc call from=5550100
  - wait: ue cs-service-notified
  - wait: msc secured key_status=old
  - ctl: msc hang-up
  - wait: mme tracking-area-updated
  - check-transfer: ue host

  - note: It is called while it is idle.
  - ctl: mme release
  - wait: ue idle
  - ctl: msc call
  - wait: ue call-connected
  - ctl: ue hang-up
  - wait: mme tracking-area-updated

  - note: The SGs association carries a text, and the detach.
  - ctl: msc send-sms to=+15550000001 text="You have no missed calls"
  - wait: msc sms-delivered
  - ping: host ue
  - ctl: ue detach
  - wait: msc detached

expect:
  - {event: ue attached, count: 1}
  - {event: enb cs-fallback, count: 3}
  - {event: ue call-connected, count: 3}
  - {event: ue system-changed, count: 6}
  - {event: msc sgs-associated, count: 4}
  - {event: any resynchronised, count: 0}

observe:
  fell-back: enb cs-fallback
  calls: ue call-connected
  returned: ue system-changed system=lte
  new-keys: msc secured key_status=new
  old-keys: msc secured key_status=old
  texts: msc sms-delivered
  failed: any cs-fallback-failed

conclusion:
  - The eNB sent the UE to UMTS <fell-back> time(s).
  - <calls> call(s) connected there, and the UE came back to LTE <returned> time(s).
  - No key comes from LTE to the CS domain, so the MSC secured <new-keys> connection(s) with new keys.
  - say: It secured <old-keys> more with the keys that the UE had kept.
    if: new-keys
  - The MSC delivered <texts> text(s).
  - "A fallback failed, as <failed.node> saw it: <failed.cause>."
