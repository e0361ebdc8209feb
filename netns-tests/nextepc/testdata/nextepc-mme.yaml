logger:
    trace:
        app: 1
        s1ap: 3
        nas: 3
        diameter: 1
        gtpv2: 3
parameter:
    no_ipv6: true
mme:
    freeDiameter: ./nextepc-mme-diameter.conf
    s1ap:
      addr: 192.0.2.2
    gtpc:
      addr: 192.0.2.2
    gummei:
      plmn_id:
        mcc: 001
        mnc: 01
      mme_gid: 2
      mme_code: 1
    tai:
      plmn_id:
        mcc: 001
        mnc: 01
      tac: 1
    security:
        integrity_order: [ EIA2, EIA1 ]
        ciphering_order: [ EEA2, EEA1, EEA0 ]
    network_name:
        full: Lab
sgw:
    gtpc:
      addr: 192.0.2.3
pgw:
    gtpc:
      addr: 127.0.0.13
