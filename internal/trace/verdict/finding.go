package verdict

import (
	"fmt"

	"github.com/keyhop/keyhop/internal/trace/packet"
)

// Cause is a stable name for what went wrong. docs/trace.md lists them.
type Cause string

// The causes.
const (
	WrongKey       Cause = "wrong-key"
	OPAsOPc        Cause = "op-as-opc"
	OPcAsOP        Cause = "opc-as-op"
	StaleSQN       Cause = "stale-sqn"
	SeparationBit  Cause = "separation-bit"
	PLMNOrder      Cause = "plmn-byte-order"
	WrongPLMN      Cause = "wrong-plmn"
	KASMEInput     Cause = "kasme-input"
	CountOffset    Cause = "count-offset"
	MACInput       Cause = "mac-input"
	KeNBCount      Cause = "kenb-wrong-count"
	WrongKeNB      Cause = "wrong-kenb"
	NCCSkipped     Cause = "ncc-skipped"
	WrongNH        Cause = "wrong-nh"
	NHRepeated     Cause = "nh-repeated"
	WrongCell      Cause = "wrong-cell"
	BadToken       Cause = "bad-token"
	WrongAlgorithm Cause = "wrong-algorithm"
	NullIntegrity  Cause = "null-integrity"
	NullCiphering  Cause = "null-ciphering"
	CountReuse     Cause = "count-reuse"
	Replay         Cause = "replay"
	Altered        Cause = "altered"
	BadMAC         Cause = "bad-mac"
	Unprotected    Cause = "unprotected"
	Refused        Cause = "refused"
	Rejected       Cause = "rejected"
	NotIP          Cause = "not-ip"
	GarbledVoice   Cause = "garbled-voice"
	KeysReverted   Cause = "keys-reverted"
	KeyMismatch    Cause = "key-mismatch"
	WrongRES       Cause = "wrong-res"
	RESLength      Cause = "res-length"
	Surplus        Cause = "surplus"
	ForgedDetach   Cause = "forged-detach"
	ForgedRelease  Cause = "forged-release"
	WrongCKIK      Cause = "wrong-ck-ik"

	ProcedureFailed Cause = "procedure-failed"
	Unanswered      Cause = "unanswered"
	OneWay          Cause = "one-way"
	Partial         Cause = "partial"
	PeerError       Cause = "peer-error"
)

// Finding is a diagnosis or a warning.
type Finding struct {
	Cause Cause
	Text  string
	// Refines makes Text replace that of the UE's earlier finding of this cause.
	Refines bool

	// The rest is set in a Summary.
	Failure bool
	Frame   packet.Frame // the first
	UE      *UE
	Times   int
}

// Because returns a finding.
func Because(cause Cause, format string, args ...any) *Finding {
	return &Finding{Cause: cause, Text: fmt.Sprintf(format, args...)}
}

// Counts is how many checks had each outcome.
type Counts struct {
	Verified  int `json:"verified"`
	Failed    int `json:"failed"`
	Unchecked int `json:"unchecked"`
}

func (c *Counts) add(s Status, n int) {
	switch s {
	case Verified:
		c.Verified += n
	case Failed:
		c.Failed += n
	case Unchecked:
		c.Unchecked += n
	}
}

// Outcome is the verdict in a word.
type Outcome string

// The outcomes.
const (
	AllVerified Outcome = "verified"
	SomeFailed  Outcome = "failed"
	Incomplete  Outcome = "incomplete"
)

// Gap is a reason for which checks could not be made.
type Gap struct {
	Reason string
	Frame  packet.Frame // the first
	Times  int
}

// Summary is the verdict on a whole capture.
type Summary struct {
	Counts
	// Excused is how many of Unchecked nothing rests on, such as a request under
	// an old context that the network answered by authenticating afresh.
	Excused int
	// Challenges is how many of Verified are of AUTN, which says nothing of the SIM.
	Challenges                int
	Messages, Discarded, Lost int
	// Deciphered and Opaque count user packets.
	Deciphered, Opaque int

	Files    []packet.File
	Findings []*Finding // failures first, then in order of time
	Gaps     []*Gap
	UEs      []*UE
	Keys     []*Key
	// Tally counts the procedures, which Procedures lists in the order of their starts.
	Tally      Tally
	Procedures []*Procedure
	// Skipped counts the messages of protocols and interfaces that are not followed.
	Skipped []*Count
	// RestOn counts the verified checks whose keys came from the capture, by Key.Source.
	RestOn []*Count
	// LeftOut counts what the lists had no room for.
	LeftOut struct{ Findings, UEs, Keys, Procedures int }
}

// Outcome is AllVerified only if more than challenges was verified, and nothing that matters was not.
func (s *Summary) Outcome() Outcome {
	switch {
	case s.Failed > 0:
		return SomeFailed
	case s.Verified == s.Challenges || s.Unchecked > s.Excused:
		return Incomplete
	}
	return AllVerified
}

// Place names a frame, with its file if there are several.
func (s *Summary) Place(f packet.Frame) string {
	if len(s.Files) > 1 {
		return fmt.Sprintf("frame %d of %s", f.Number, s.Files[f.File].Name)
	}
	return fmt.Sprint("frame ", f.Number)
}
