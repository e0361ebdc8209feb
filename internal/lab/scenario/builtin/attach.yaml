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

observe:
  authenticated: mme authenticated
  nas: mme nas-secured
  radio: enb as-secured
  attached: ue attached
  detached: mme detached

conclusion:
  - say: The UE and the MME proved to each other that they hold the same K.
    if: authenticated attached
  - say: NAS ran under <nas.ciphering> and <nas.integrity>, and the radio link under <radio.ciphering> and <radio.integrity>.
    if: attached
  - The UE attached to the APN <attached.apn>.
  - say: The MME took <detached> detach(|es) from it.
    if: attached
