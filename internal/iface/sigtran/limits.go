package sigtran

import (
	"time"

	"github.com/keyhop/keyhop/codec/sccp"
)

const (
	// MaxMessageSize is the longest message on a connection, in octets.
	MaxMessageSize = 32 << 10
	// MaxUnitdataSize is the longest connectionless message.
	MaxUnitdataSize = sccp.MaxSegments * segmentSize

	defaultMaxConnections = 200_000
	// segmentSize leaves room for two addresses with global titles before an XUDT's last pointer overflows.
	segmentSize = 200
	// maxQueued bounds the octets that wait for one connection's CC.
	maxQueued       = 2 * MaxMessageSize
	maxAcceptedASPs = 256
	maxDestinations = 1024
	// maxLearnedPerASP keeps one accepted association from filling the table of destinations.
	maxLearnedPerASP = 16
	maxReassemblies  = 256
)

const (
	defaultHeartbeat = 30 * time.Second
	// activationTimeout is the time from an association's start to ASPAC ACK.
	activationTimeout = 10 * time.Second
	// auditInterval separates the questions about an unreachable destination.
	auditInterval = 10 * time.Second

	// The timers of Q.714 C.4.
	connectTimeout    = time.Minute      // T(conn est)
	sendInactivity    = 5 * time.Minute  // T(ias)
	receiveInactivity = 21 * time.Minute // T(iar): twice the longest T(ias) that a peer may have, and a margin
	releaseInterval   = 10 * time.Second // T(rel), T(repeat rel)
	releaseAttempts   = 7                // they fill T(rel) and T(int)
	reassemblyTimeout = 10 * time.Second // T(reassembly)
)
