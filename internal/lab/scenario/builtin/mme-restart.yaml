version: 1
description: The core is killed and started again; no UE attaches again, an idle one keeps its keys, and a TCP connection carries on

nodes:
  mme: {db: core.db}
  enb1: {inactivity: 500ms}
  enb2: {inactivity: 0s}
  ue-idle: {cells: [enb1]}
  ue-busy: {cells: [enb2]}

fail-on:
  - any attach-rejected
  - any authentication-failed
  - any service-rejected
  - mme records-dropped

steps:
  - {wait: ue* attached, count: 2}
  - transfer: ue-busy host
  - {wait: ue-idle idle, since: start}
  - sleep: 500ms # The record of a UE that goes idle is written within 50 ms.

  - kill: mme
  - start: mme
  - wait: mme records-loaded count=2
  - {wait: mme s1-setup, count: 2, timeout: 20s}
  - ping: host ue-idle # It is paged by its old GUTI.
  - {check-transfer: ue-busy host, keep: true, timeout: 40s}

  - note: A clean stop stores the keys of a connected UE too.
  - stop: mme
  - start: mme
  - {wait: mme s1-setup, count: 2, timeout: 20s}
  - {check-transfer: ue-busy host, timeout: 40s}
  - ping: host ue-idle

expect:
  - {event: ue* attached, count: 2}
  - {event: ue-idle authenticated, count: 1}
  - {event: ue-busy authenticated, count: 2} # It was connected at the kill, so its keys were not in the store.
  - ue-idle paged

observe:
  killed: mme killed
  loaded: mme records-loaded
  attached: ue* attached
  paged: ue-idle paged
  idle-challenged: ue-idle authenticated
  busy-challenged: ue-busy authenticated
  dropped: mme records-dropped

conclusion:
  - say: The MME was killed. In <loaded> start(s) it loaded <sum loaded.count> record(s) of UEs from its store.
    if: killed
  - say: The two UEs made <attached> attach(|es) in the whole run.
    if: killed
  - The idle UE heard <paged> page(s), and was authenticated <idle-challenged> time(s), its first attach included.
  - say: The connected UE was authenticated <busy-challenged> time(s); the keys of a connected UE are stored only at a clean stop.
    if: killed
  - "The MME dropped stored records: <dropped.cause>."
