db: subs.db
s6a: {listen: 10.0.0.3:3868, host: hss.home.test, realm: home.test, peers: [{address: 10.0.0.0/24}]}
