package poll

import "time"

const (
	// BatchSize is how many datagrams one system call moves.
	BatchSize = 64
	// MaxDatagram is the longest that an Inbox takes.
	MaxDatagram = 1 << 16
	// A train has up to maxSegments datagrams, which every kernel takes, and leaves room for the headers in 64 KiB.
	maxSegments = 64
	maxTrain    = 65000
	// minSegment is the shortest datagram that starts a train out of the namespace. Signalling and voice are shorter,
	// and go singly, as a capture at the far end of a veth cannot be noticed and would show a train as one datagram.
	minSegment = 512
	// trainsPerRead keeps a turn short, and its packets in the processor's cache.
	trainsPerRead = 4
	// maxGathered is how many octets an Outbox gathers before it sends them, for the same reasons.
	maxGathered = trainsPerRead * maxTrain
	// captureInterval is how long a capture may run before an Outbox notices it.
	captureInterval = 10 * time.Millisecond
	// maxSocketList is how much it reads of the list of packet sockets, which is some 200 of them.
	maxSocketList = 16 << 10
	// maxControl is the room for the control messages of one datagram.
	maxControl = 64
	// maxReady is how many descriptors are served in one turn. The kernel takes them in rotation.
	maxReady = 128
	// maxUnannounced is how long a goroutine may work without rest before Go's scheduler is told.
	maxUnannounced = 10 * time.Millisecond
)
