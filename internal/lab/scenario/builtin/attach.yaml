version: 1
description: A UE attaches, pings a host behind the gateway, and detaches

nodes:
  mme:
  enb:
  ue:

fail-on:
  - any attach-rejected
  - any authentication-failed
  - any security-mode-rejected
  - enb s1-setup-refused

steps:
  - wait: ue attached
  - wait: mme attached
  - ping: ue host
  - ctl: ue detach
  - wait: mme detached

expect:
  - mme authenticated
  - mme nas-secured
  - enb as-secured
  - event: ue attached
    count: 1
  - ue detached
