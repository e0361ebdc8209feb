package node

import "time"

const (
	// maxKnownNodes bounds the addresses of other nodes that an Access keeps. Further
	// ones are judged by allow-from alone.
	maxKnownNodes = 1 << 16
	// maxUEBlocks bounds the blocks of 256 UEs' addresses that it keeps.
	maxUEBlocks = 1 << 16
	// maxListed is how many UEs a command lists, which takes about 250 MB.
	maxListed = 750_000

	// UEHops is the most hops that a gateway leaves to a UE's TCP packet on its way
	// to where a node may be. A TCP listener takes only packets with more left, in
	// the manner of RFC 5082, so it refuses UEs even behind NAT. Hosts start from 64.
	UEHops = 30

	// These bound a timer that is a setting. Twice the longest still fits in a Duration.
	minTimer, maxTimer = time.Millisecond, 1_000_000 * time.Hour
)
