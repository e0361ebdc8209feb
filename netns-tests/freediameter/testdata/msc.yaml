s6a: {servers: [10.0.0.1:3868], source: 10.0.0.5, host: msc.west.test, realm: west.test, destination-realm: home.test, timeout: 1m}
