package sgsap

const (
	// maxValue is the longest value of an IE, whose length has one octet (9.3a).
	maxValue = 255
	// maxLabel is the longest label of a domain name (RFC 1035 2.3.4).
	maxLabel = 63
)
