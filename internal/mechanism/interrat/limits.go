package interrat

// tokenWindow is how many uplink COUNTs a NAS token is tried under (TS 33.401 9.1.1).
const tokenWindow = 16
