gateway: {address: 127.0.0.9, tun: none}
s6a: {servers: [10.0.0.1:3868], source: 10.0.0.5, host: sgsn.west.test, realm: west.test, destination-realm: home.test, timeout: 1m}
