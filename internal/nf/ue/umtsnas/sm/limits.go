package sm

const (
	// maxSent is how often a request is sent (6.1.3.1.5, 6.1.3.4.3).
	maxSent = 5

	// NSAPIs, which also bound the number of contexts.
	firstNSAPI  = 5
	lastNSAPI   = 15
	maxContexts = lastNSAPI - firstNSAPI + 1
	// shortTIs is the number of transaction identifiers that fit in one octet.
	shortTIs = 7
)
