version: 1
description: One of two MMEs is killed, and its share of 200 UEs, idle or connected, returns to service through the other

nodes:
  hss:
  gw:
  # A UE that sends nothing learns of the loss at its periodic update, which is every 54 minutes by default.
  mme1: &member
    timers: {t3412: 2s}
    s11: {t3: 250ms, n3: 3} # how long the other MME is asked for a UE's context
  mme2: *member
  enb1: {inactivity: 500ms}
  enb2: {inactivity: 0s}
  ue-idle: {count: 100, cells: [enb1], timers: &retries {t3411: 500ms, t3402: 1s}}
  ue-connected: {count: 100, cells: [enb2], timers: *retries}

fail-on:
  - any attach-rejected
  - any authentication-failed

steps:
  - wait: mme* attached
    count: 200
  - each: ue-connected ping to=192.0.2.1 count=1
  - each: ue-idle ping to=192.0.2.1 count=3 interval=100ms # one may cross a release
  - wait: ue-idle idle
    count: 100
  - kill: mme1
  - wait: enb* s1-down # user-space SCTP takes 7 s to give a peer up
    count: 2
    timeout: 20s
  - note: No traffic and no command prompts the UEs.
  - wait: ue* attached guti=*-32769-2-*
    count: 200
    since: start
    timeout: 20s
  - each: ue-connected ping to=192.0.2.1 count=1
  - each: ue-idle ping to=192.0.2.1 count=3 interval=100ms
  - ctl: mme2 status
    shows: gauges.registered_ues=200
  - note: Each new attach has replaced what the dead MME left behind.
  - ctl: gw status
    shows: gateway_sessions=200 gateway_addresses=200
  - ctl: hss status
    shows: gauges.hss_registrations=200

expect:
  - {event: mme1 attached, min: 50} # the eNBs shared the UEs out
  - {event: mme2 attached, count: 200}

observe:
  killed: mme1 killed
  first: mme1 attached
  noticed: enb* s1-down
  again: {event: ue* attached guti=*-32769-2-*, during: kill mme1}

conclusion:
  - say: mme1 was killed after <first> UE(s) had attached to it.
    if: killed
  - <noticed.node> noticed the loss.
  - With no traffic and no command to prompt them, <again> UE(s) then attached to mme2.
