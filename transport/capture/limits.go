package capture

import "time"

const (
	// Live's ring. The kernel hands a block over when it is full or blockAge
	// old, so the reader may fall 32 MiB or 5 s behind before a frame is lost.
	blockSize  = 128 << 10
	blockCount = 256
	blockAge   = 20 * time.Millisecond
	// drainLimit bounds how long Stop waits for the last block.
	drainLimit = 5 * time.Second

	// maxChunkData is the most that a Recorder puts in one SCTP DATA chunk.
	maxChunkData = 32 << 10
	// maxBlock is the largest pcapng block or pcap packet that a Reader takes.
	maxBlock      = 4 << 20
	maxInterfaces = 4096
)
