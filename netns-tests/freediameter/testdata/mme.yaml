gateway: {tun: none}
s6a:
  servers: [10.0.0.1:3868, 10.0.0.2:3868]
  source: 10.0.0.4
  host: mme.east.test
  realm: east.test
  destination-realm: home.test
  timeout: 1m
