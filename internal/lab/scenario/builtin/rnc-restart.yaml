version: 1
description: A killed RNC releases 1,000 UEs with one message a cell; with termination-auth=off paging cannot reach them

nodes:
  sgsn: {timers: {t3313: 1500ms, follow-on: 10m}}
  rnc: {cells: [{psc: 1}, {psc: 2}], timers: {dch: 0s, fach: 0s}}
  ue1: {count: 500, attach-rate: 500, umts-domains: ps, umts: {cells: ["10.1.6.1:4998"]}}
  ue2: {count: 500, attach-rate: 500, umts-domains: ps, umts: {cells: ["10.1.6.1:4999"]}}

fail-on:
  - any attach-rejected
  - sgsn paging-failed

steps:
  - {wait: ue* pdp-activated, count: 1000, timeout: 90s}
  - {ctl: rnc state to=cell-pch psc=1, timeout: 30s}
  - {wait: ue1 state-changed state=cell-pch, count: 500}
  - {ctl: rnc state to=ura-pch psc=2, timeout: 30s}
  - {wait: ue2 state-changed state=ura-pch, count: 500}

  - note: A UE in these states notices nothing, and ignores paging for an idle UE.
  - kill: rnc
  - start: rnc
  - wait: rnc iu-up
  - ctl: sgsn page imsi=001010000000001
  - {wait: ue* rrc-released channel=paging, count: 1000, since: start}
  - {each: sgsn page, at-once: 200, timeout: 90s}

  - note: For comparison, the same UEs in the same states are released one by one.
  - {ctl: rnc state to=cell-pch psc=1, timeout: 30s}
  - {wait: ue1 state-changed state=cell-pch, count: 500}
  - {ctl: rnc state to=ura-pch psc=2, timeout: 30s}
  - {wait: ue2 state-changed state=ura-pch, count: 500}
  - ctl: rnc release all=true
  - {wait: ue* rrc-released channel=paging, count: 1000}

expect:
  - {event: rnc group-released cause=restart, count: 2}
  - {event: ue* rrc-released state=cell-pch, count: 1000}
  - {event: ue* rrc-released state=ura-pch, count: 1000}
  - {event: ue* paged, min: 1000}

analyses: [release-cost]

observe:
  killed: rnc killed
  group: rnc group-released cause=restart
  released: ue* rrc-released channel=paging
  paged: ue* paged
  unanswered: sgsn paging-failed

conclusion:
  - say: The RNC was killed, and forgot its UEs in CELL_PCH and URA_PCH.
    if: killed
  - say: Once started again it sent a group release in <group> cell(s), and the UEs heard <paged> page(s).
    if: released
  - say: No release freed them. They still held their old connections and ignored paging for an idle UE, so the SGSN paged in vain <unanswered> time(s).
    if: killed
    unless: released
