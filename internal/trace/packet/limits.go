package packet

import "time"

const (
	// MaxFiles bounds the captures that are read together.
	MaxFiles = 256

	maxHeaders = 8 // VLAN tags, IPv6 extension headers or tunnels in a row

	maxDatagrams = 128 // IP datagrams under reassembly
	maxFragments = 128 // of one datagram
	fragmentLife = 30 * time.Second

	maxFlows       = 4096    // directions of SCTP associations
	maxChunksKnown = 1 << 15 // DATA chunks remembered, to tell a retransmission
	maxPartials    = 64      // SCTP messages under reassembly
	maxMessage     = 256 << 10
	maxChunks      = 1024 // of one message

	maxStreams  = 128     // directions of TCP connections that carry Diameter
	maxOpenings = 1024    // directions that have had only their SYN
	maxEarly    = 64      // segments that wait for an earlier one
	maxWindow   = 1 << 24 // how far a segment may be from the one that is due
)
