package nas

const (
	// MaxMessageSize is the longest message in octets: room for a container of
	// 65,535 octets and everything around it.
	MaxMessageSize = 1 << 17
	// MaxIgnoredIEs is the most IEs that a decoder skips in one message.
	MaxIgnoredIEs = 128
	// MaxPCOSize is the longest value of a protocol configuration options IE (TS 24.008 10.5.6.3).
	MaxPCOSize = 251
	// MaxPCOOptions is the most options that are read from an extended one.
	MaxPCOOptions = 128
)
