version: 1
description: An intruder's releases move none of 100 UEs; with termination-auth=off one message sends them all to idle

nodes:
  sgsn:
  rnc: {timers: {dch: 0s, fach: 0s}}
  ue: {count: 100, umts-domains: ps}
  intruder: {umts-domains: ps}

fail-on: any attach-rejected

# A UE logs one refusal in 100ms, hence the sleeps.
steps:
  - wait: ue pdp-activated
    count: 100

  - note: A forged release with no key, in CELL_DCH.
  - ctl: intruder forge-release key=missing
  - {wait: ue release-refused, count: 100, fail-on: ue rrc-released}
  - sleep: 110ms
  - ctl: intruder forge-release key=missing via=ccch
  - {wait: ue release-refused, count: 100, fail-on: ue rrc-released}

  - note: One with guessed keys, in CELL_FACH.
  - ctl: rnc state to=cell-fach all=true
  - {wait: ue state-changed state=cell-fach, count: 100}
  - sleep: 110ms
  - ctl: intruder forge-release key=guessed
  - {wait: ue release-refused, count: 100, fail-on: ue rrc-released}

  - note: One with the intruder's own codes, and the key of its own release, in CELL_PCH.
  - ctl: intruder attach
  - ctl: rnc release imsi=001016660000001 via=ccch
  - wait: intruder overheard what=release-key own=true
  - wait: intruder idle
  - ctl: intruder connect
  - ctl: rnc state to=cell-pch all=true
  - {wait: ue state-changed state=cell-pch, count: 100}
  - sleep: 110ms
  - ctl: intruder forge-release key=own
  - {wait: ue release-refused, count: 100, fail-on: ue rrc-released}

  - note: A genuine release of all works, and the intruder hears its key.
  - ctl: rnc release-group
  - {wait: ue rrc-released, count: 100}
  - wait: intruder overheard what=release-key own=false

  - note: A forged release with that key, in URA_PCH.
  - {each: ue connect, at-once: 100}
  - ctl: rnc state to=ura-pch all=true
  - {wait: ue state-changed state=ura-pch, count: 100}
  - ctl: intruder forge-release key=replayed
  - {wait: ue release-refused, count: 100, fail-on: ue rrc-released}

  - note: A genuine release of one UE works in each state.
  - ctl: rnc state to=cell-dch imsi=001010000000001
  - wait: ue state-changed state=cell-dch imsi=001010000000001
  - ctl: rnc release via=dcch imsi=001010000000001
  - wait: ue rrc-released state=cell-dch imsi=001010000000001
  - ctl: rnc state to=cell-fach imsi=001010000000002
  - wait: ue state-changed state=cell-fach imsi=001010000000002
  - ctl: rnc release via=ccch imsi=001010000000002
  - wait: ue rrc-released state=cell-fach imsi=001010000000002
  - ctl: rnc state to=cell-pch imsi=001010000000003
  - wait: ue state-changed state=cell-pch imsi=001010000000003
  - ctl: rnc release via=paging imsi=001010000000003
  - wait: ue rrc-released state=cell-pch imsi=001010000000003
  - ctl: rnc release via=paging imsi=001010000000004
  - wait: ue rrc-released state=ura-pch imsi=001010000000004

  - note: The others must be where they were.
  - ctl: ue status
    shows: connected=96
  - ctl: ue ping to=10.45.0.1 count=1 imsi=001010000000100

expect:
  - {event: ue release-refused, count: 500}
  - {event: ue rrc-released, count: 104}

observe:
  forged: intruder release-forged
  obeyed: {event: ue rrc-released, during: ctl intruder forge-release *}
  keyless: ue release-refused cause=key_missing*
  wrong-key: ue release-refused cause=key_wrong*
  genuine: {event: ue rrc-released, during: ctl rnc release*}

conclusion:
  - <sum forged.messages> forged message(s) released <obeyed> UE(s).
  - say: "The intruder needed no key: the UEs took a release that nothing proved to be the RNC's."
    if: obeyed
    unless: keyless wrong-key
  - say: The intruder sent <sum forged.messages> forged message(s), and released no UE.
    unless: obeyed
  - UEs refused a release <keyless> time(s) because it had no key.
  - They refused one <wrong-key> time(s) because its key did not fit the code that they had from the RNC.
  - The RNC's own releases were obeyed <genuine> time(s).
