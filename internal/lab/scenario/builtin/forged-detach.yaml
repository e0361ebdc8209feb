version: 1
description: An intruder's detaches leave a subscriber reachable at the MSC, the SGSN and the MME; with termination-auth=off they do not

nodes:
  hss:
  gw:
  msc:
  sgsn: {timers: {follow-on: 10m}}
  mme: {trust-switch-off: true}  # by default it ignores any switch-off that it cannot verify
  rnc:
  enb: {inactivity: 10m}
  ue-umts: {systems: umts}
  ue-lte: {systems: lte}
  intruder: {systems: [umts, lte]}

fail-on:
  - any attach-rejected
  - any location-update-rejected

steps:
  - wait: msc location-updated
  - wait: ue-umts pdp-activated
  - wait: mme attached

  - note: The first attach gave away each IMSI. A service request gives away the P-TMSI.
  - wait: intruder overheard what=identity domain=cs
  - wait: intruder overheard what=identity domain=eps
  - ctl: sgsn release
  - wait: ue-umts rrc-released
  - ctl: ue-umts connect
  - wait: intruder overheard what=identity domain=ps

  - note: After a forgery with no key, a call and a page must still reach the UEs.
  - ctl: intruder forge-detach domain=cs
  - ctl: msc call imsi=001010000000001
  - ctl: msc hang-up
  - wait: msc idle
  - ctl: intruder forge-detach domain=ps
  - ctl: sgsn page imsi=001010000000001
  - ctl: intruder forge-detach domain=eps
  - ctl: mme page imsi=001010001000001

  - note: A genuine switch-off from idle takes one message, and the intruder hears its key.
  - ctl: sgsn release
  - wait: ue-umts rrc-released
  - ctl: ue-umts detach switch-off=true
  - wait: msc detached protected=false
  - wait: sgsn detached protected=false
  - {wait: intruder overheard what=detach-key, count: 2}
  - ctl: mme release
  - wait: ue-lte idle
  - ctl: ue-lte detach switch-off=true
  - wait: mme detached
  - wait: intruder overheard what=detach-key

  - note: The intruder learns the keys of its own subscription in the same way.
  - ctl: intruder attach system=umts
  - wait: msc idle
  - ctl: sgsn release
  - wait: intruder rrc-released
  - ctl: intruder detach switch-off=true
  - {wait: intruder overheard what=detach-key own=true, count: 2}
  - ctl: intruder attach system=lte
  - wait: mme attached
  - ctl: mme release
  - wait: intruder idle
  - ctl: intruder detach switch-off=true
  - wait: intruder overheard what=detach-key own=true

  - note: The subscribers come back, and go idle.
  - ctl: ue-umts attach
  - wait: msc idle
  - ctl: sgsn release
  - wait: ue-umts rrc-released
  - ctl: ue-umts connect
  - wait: intruder overheard what=identity domain=ps
  - ctl: sgsn release
  - wait: ue-umts rrc-released
  - ctl: ue-lte attach
  - wait: mme attached
  - ctl: mme release
  - wait: ue-lte idle

  - ctl: intruder forge-detach domain=cs key=guessed
  - ctl: intruder forge-detach domain=cs key=replayed
  - ctl: intruder forge-detach domain=cs key=own
  - ctl: intruder forge-detach domain=ps key=guessed
  - ctl: intruder forge-detach domain=ps key=replayed
  - ctl: intruder forge-detach domain=ps key=own
  - ctl: intruder forge-detach domain=eps key=guessed
  - ctl: intruder forge-detach domain=eps key=replayed
  - ctl: intruder forge-detach domain=eps key=own

  - note: The next call and the next packets must reach them.
  - ctl: msc call imsi=001010000000001
  - ping: host ue-umts
  - ping: host ue-lte
  - ctl: msc hang-up

expect:
  - {event: msc detach-refused cause=key_missing*, count: 1}
  - {event: msc detach-refused cause=key_wrong*, count: 3}
  - {event: sgsn detach-refused cause=key_missing*, count: 1}
  - {event: sgsn detach-refused cause=key_wrong*, count: 3}
  - {event: mme detach-refused cause=key_missing*, count: 1}
  - {event: mme detach-refused cause=key_wrong*, count: 3}

observe:
  forged: intruder detach-forged
  keyless: any detach-refused cause=key_missing*
  wrong-key: any detach-refused cause=key_wrong*
  believed: {event: m* detached, during: ctl intruder forge-detach *}
  sgsn-believed: {event: sgsn detached, during: ctl intruder forge-detach *}
  genuine: {event: m* detached, during: ctl ue-* detach *}
  sgsn-genuine: {event: sgsn detached, during: ctl ue-* detach *}
  calls: ue-umts call-connected

conclusion:
  - The intruder sent <forged> forged detach(|es) in a subscriber's name.
  - <keyless.node> refused <keyless> that had no key.
  - <wrong-key.node> refused <wrong-key> whose key did not fit the code that the subscriber had agreed.
  - <believed.node> believed <believed> forger(y|ies) and detached the subscriber, whose UE had asked for no such thing.
  - sgsn believed <sgsn-believed> forger(y|ies) and detached the subscriber, whose UE had asked for no such thing.
  - say: No forgery detached anyone, and <calls> call(s) reached the subscriber.
    if: forged
    unless: believed sgsn-believed
  - say: The subscribers' own switch-offs were still taken.
    if: genuine sgsn-genuine
