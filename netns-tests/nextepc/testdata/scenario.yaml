version: 1
description: NextEPC's MME refuses a wrong RES, serves the right one, and hands the UE over

nodes:
  mme: {external: 192.0.2.2:36412}
  enb1: {inactivity: 0s}
  enb2: {inactivity: 0s}
  ue-wrong: {imsi: "001010000000019", tun: none, timers: {t3410: 1m}}
  ue: {imsi: "001010000000020", timers: {t3410: 1m, t3421: 1m}}

steps:
  - intercept: ue-wrong AuthenticationResponse set RES=0011223344556677
  - wait: ue-wrong authentication-rejected
  - start: ue
  - wait: ue attached
  - ping: ue 10.45.0.1
  - ctl: enb1 handover pci=2
  - wait: enb1 rrc-released
  - ping: ue 10.45.0.1
  - ctl: enb2 handover pci=1 via=s1
  - wait: enb2 rrc-released
  - ping: ue 10.45.0.1
  - ctl: ue detach

expect:
  - never: ue-wrong nas-secured
