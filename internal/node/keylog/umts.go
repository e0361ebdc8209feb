package keylog

// The keys of UMTS AKA (TS 33.102 6.3).
const (
	CK Name = "ck"
	IK Name = "ik"
)
