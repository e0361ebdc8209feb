package vlr

// maxNumbers bounds the numbers that are learnt from a remote HSS. Beyond it, a new one replaces any other.
const maxNumbers = 1 << 22
