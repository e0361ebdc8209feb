subscribers:
  - {imsi: "001010000000011", count: 3, k: 465b5ce8b199b49faa5f0a2ee238a6bc, opc: cd63cb71954a9f4e48a5994e37a02baf}
gateway: {tun: none}
sgs: {vlr: 192.0.2.2:29118, lac: 23}
