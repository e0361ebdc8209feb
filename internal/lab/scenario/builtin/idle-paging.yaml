version: 1
description: A silent UE is released to idle, is paged for downlink data, and comes back for uplink data

nodes:
  mme:
  enb:
    inactivity: 500ms
  ue:

fail-on:
  - any attach-rejected
  - any authentication-failed
  - mme paging-failed

steps:
  - wait: ue attached
  - wait: mme idle
  - wait: ue idle
  - ping: host ue # the gateway keeps the first packet while the UE is paged
  - wait: mme idle
  - wait: ue idle
  - ctl: ue update
  - wait: mme idle
  - wait: ue idle
  - ping: ue host
  - ctl: ue detach switch-off=true
  - wait: mme detached

expect:
  - enb rrc-released cause=user-inactivity
  - mme paging
  - ue paged
  - mme tracking-area-updated
  - event: mme authenticated # every return from idle rests on the first context
    count: 1
  - event: any discarded
    count: 0

observe:
  released: enb rrc-released cause=user-inactivity
  paged: ue paged
  updated: mme tracking-area-updated
  authenticated: mme authenticated
  unanswered: mme paging-failed

conclusion:
  - The eNB released the silent UE to idle <released> time(s).
  - The UE heard <paged> page(s), by its <paged.by>.
  - It made <updated> tracking area update(s), and the whole run took <authenticated> authentication(s).
  - The MME paged in vain <unanswered> time(s).
