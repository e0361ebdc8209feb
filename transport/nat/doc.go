// Package nat has a Linux host forward and masquerade the packets of a device, with nftables.
//
// All its rules are in the table "inet keyhop", and each has a comment that says why it is
// there: the name of a device, or a sysctl with the value to give back. So the kernel holds
// the whole record, which several processes can share, and any can clear after one was killed.
package nat
