package core

import "fmt"

const applicationS6a = 16777251

// applications has the interfaces of the identifiers that a mobile network uses (TS 29.230 4.1).
var applications = map[uint32]string{
	0: "base protocol", 1: "NASREQ", 3: "Rf", 4: "Gy or Ro", 5: "EAP", 16777216: "Cx", 16777217: "Sh", 16777236: "Rx", 16777238: "Gx",
	16777250: "STa", 16777252: "S13", 16777255: "SLg", 16777264: "SWm", 16777265: "SWx", 16777266: "Gxx", 16777267: "S9", 16777272: "S6b",
	16777291: "SLh", 16777302: "Sy", 16777303: "Sd", 16777312: "S6c", 16777313: "SGd", 16777345: "S6t", 16777346: "T6a",
}

func applicationName(id uint32) string {
	if name, ok := applications[id]; ok {
		return "Diameter " + name
	}
	return fmt.Sprint("Diameter application ", id)
}

// The commands (RFC 6733 3.1, TS 29.272 7.2.2).
const (
	capabilitiesExchange = 257
	updateLocation       = 316
	cancelLocation       = 317
	authenticate         = 318
	insertData           = 319
	deleteData           = 320
	purgeUE              = 321
	reset                = 322
	notify               = 323
)

var commands = map[uint32]string{
	capabilitiesExchange: "Capabilities Exchange", updateLocation: "Update Location", cancelLocation: "Cancel Location",
	authenticate: "Authentication Information", insertData: "Insert Subscriber Data", deleteData: "Delete Subscriber Data",
	purgeUE: "Purge UE", reset: "Reset", notify: "Notify",
}

// results has the Result-Codes of RFC 6733 7.1.
var results = map[uint32]string{
	3001: "command unsupported", 3002: "unable to deliver", 3003: "realm not served", 3004: "too busy", 3005: "loop detected",
	3006: "redirect indication", 3007: "application unsupported", 3008: "invalid header bits", 3009: "invalid AVP bits", 3010: "unknown peer",
	4001: "authentication rejected", 4002: "out of space", 4003: "election lost",
	5001: "AVP unsupported", 5002: "unknown session id", 5003: "authorization rejected", 5004: "invalid AVP value", 5005: "missing AVP",
	5006: "resources exceeded", 5007: "contradicting AVPs", 5008: "AVP not allowed", 5009: "AVP occurs too many times",
	5010: "no common application", 5011: "unsupported version", 5012: "unable to comply", 5013: "invalid bit in header",
	5014: "invalid AVP length", 5015: "invalid message length", 5016: "invalid AVP bit combination", 5017: "no common security",
}

// experimentalResults has those of TS 29.272 7.4, some of whose numbers mean something else as a Result-Code.
var experimentalResults = map[uint32]string{
	4181: "authentication data unavailable", 4182: "CAMEL subscription present", 5001: "user unknown", 5004: "roaming not allowed",
	5420: "unknown EPS subscription", 5421: "RAT not allowed", 5422: "equipment unknown", 5423: "unknown serving node",
}

// cancellations has the values of Cancellation-Type (TS 29.272 7.3.24).
var cancellations = map[uint32]string{
	0: "MME update", 1: "SGSN update", 2: "subscription withdrawn", 3: "update through an IWF", 4: "initial attach",
}

// numbered gives a number with its name, if it has one.
func numbered[N uint8 | uint32](n N, name string) string {
	if name == "" {
		return fmt.Sprint(n)
	}
	return fmt.Sprintf("%d (%s)", n, name)
}
