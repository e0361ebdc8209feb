version: 1
description: A SIM whose SQN is ahead of the network's sends AUTS, and attaches after resynchronisation

nodes:
  mme:
  enb:
  ue:
    sqn: "000000400000"

fail-on:
  - any attach-rejected

steps:
  - wait: ue attached
  - ping: ue host
  - ctl: mme rekey # the store now runs ahead of the SIM
  - ping: ue host
  - ctl: ue detach

expect:
  - event: mme resynchronised
    count: 1
  - event: mme authenticated
    count: 2

observe:
  refused: ue authentication-failed cause=*synch*
  resynchronised: mme resynchronised
  authenticated: mme authenticated

conclusion:
  - "The SIM refused <refused> challenge(s): <refused.cause>."
  - The network took the SIM's SQN from AUTS <resynchronised> time(s), and <authenticated> authentication(s) succeeded.
  - say: <authenticated> authentication(s) succeeded with no resynchronisation.
    unless: resynchronised
