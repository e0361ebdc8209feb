package lteuu

import (
	"fmt"
	"slices"

	"github.com/keyhop/keyhop/internal/node/keylog"
	"github.com/keyhop/keyhop/security"
)

// Status is a link's security state, for `keyhop ctl`.
type Status struct {
	Ciphering *security.EEA `json:"as_ciphering,omitempty"`
	Integrity *security.EIA `json:"as_integrity,omitempty"`
	// Key is a hash of K_eNB, by which two ends can be compared.
	Key    *security.Fingerprint `json:"k_enb_fingerprint,omitempty"`
	Counts map[string]Counts     `json:"pdcp_counts,omitempty"`
}

// Counts is a bearer's next PDCP COUNT each way.
type Counts struct {
	Uplink   security.Count `json:"uplink"`
	Downlink security.Count `json:"downlink"`
}

func countsOf(next func(security.Direction) security.Count) Counts {
	return Counts{Uplink: next(security.Uplink), Downlink: next(security.Downlink)}
}

// Status describes the link.
func (l *Link) Status() Status {
	s := Status{Counts: map[string]Counts{"srb1": countsOf(l.srb1.pdcp.NextCount)}}
	if l.keys == nil {
		return s
	}
	algorithms := l.keys.Algorithms()
	s.Ciphering, s.Integrity, s.Key = &algorithms.Ciphering, &algorithms.Integrity, new(l.keys.KeNB().Fingerprint())
	s.Counts["srb2"] = countsOf(l.srb2.pdcp.NextCount)
	for _, d := range l.Data {
		s.Counts[fmt.Sprint("drb", d.ID)] = countsOf(d.pdcp.NextCount)
	}
	return s
}

// LogKeys writes the keys in use to the key log.
func (l *Link) LogKeys(about keylog.Entry) {
	log, kenb, algorithms := l.side.Env.Keys, l.keys.KeNB(), l.keys.Algorithms()
	if log == nil {
		return
	}
	log.Add(keylog.KeNB, kenb, about)
	about.Algorithm = algorithms.Integrity.String()
	log.Add(keylog.KRRCInt, kenb.RRCInt(algorithms.Integrity), about)
	about.Algorithm = algorithms.Ciphering.String()
	log.Add(keylog.KRRCEnc, kenb.RRCEnc(algorithms.Ciphering), about)
	log.Add(keylog.KUPEnc, kenb.UPEnc(algorithms.Ciphering), about)
}

// DataNearWrap reports whether a data bearer is about to run out of COUNTs.
// New keys do not help, as these COUNTs carry on: it needs a new connection.
func (l *Link) DataNearWrap() bool {
	return slices.ContainsFunc(l.Data, func(d *Data) bool { return d.pdcp.NearWrap() })
}
