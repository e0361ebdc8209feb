version: 1
description: Two phones attach for LTE and SMS; texts reach an idle one by paging, and wait for one that is switched off

nodes:
  mme:
  enb:
    inactivity: 500ms
  ue1: {combined: true} # +15550000001
  ue2: {combined: true} # +15551000001

fail-on:
  - any attach-rejected
  - mme cs-attach-failed
  - mme sms-undeliverable

steps:
  - wait: mme attached
    count: 2
  - wait: ue* idle
    count: 2
  - ctl: ue1 send-sms to=+15551000001 text="See you at 5, it costs 3€" report=true
  - wait: ue2 paged
  - wait: ue2 sms-received from=+15550000001 coding=gsm7 text="See you at 5, it costs 3€"
  - wait: ue1 sms-report status=received
  - wait: ue1 idle

  - ctl: ue1 detach switch-off=true
  - wait: mme detached
  - ctl: ue2 send-sms to=+15550000001 text="Это сообщение не помещается в одну часть, и телефон собирает его из двух 🙂"
  - ctl: mme send-sms to=+15550000001 text="Welcome back"
  - ctl: mme status
    shows: gauges.sms_stored=3
  - ctl: ue1 attach
  - wait: ue1 sms-received coding=ucs2 parts=2 text="Это сообщение * из двух 🙂"
  - wait: ue1 sms-received from=Keyhop text="Welcome back"
  - wait: mme sms-delivered
    count: 3
  - ctl: mme status
    shows: gauges.sms_stored=0

  - ctl: ue1 send-sms to=+15559999999 text=Anyone?
    fails: unassigned number

expect:
  - event: any discarded
    count: 0

observe:
  received: ue* sms-received
  paged: ue2 paged
  waited: mme sms-waiting
  delivered: {event: mme sms-delivered, during: ctl ue1 attach}
  refused: mme sms-refused

conclusion:
  - <received.node> received <received> text(s), in <sum received.parts> part(s).
  - ue2 was idle, and heard <paged> page(s).
  - say: <delivered> part(s) waited at the MME until ue1 attached again.
    if: waited
  - The MME turned down <refused> text(s) to <refused.to> (<refused.cause>).
