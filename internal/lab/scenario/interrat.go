package scenario

import (
	"errors"
	"fmt"
	"slices"

	"github.com/keyhop/keyhop/internal/trace/exposure"
	"github.com/keyhop/keyhop/security"
)

// umtsExposure gives each RNC all the keys that it ever held and the air capture,
// and has it try to read the LTE radio links that followed UMTS. The SGSN's row shows
// what the same derivations do with more keys, and the MME's that the radio links can be read.
func umtsExposure(e Evidence) (Finding, error) {
	overheard, err := overhear(e.Capture)
	if err != nil {
		return Finding{}, err
	}
	radioLinks := slices.DeleteFunc(slices.Clone(overheard.RadioLinks), func(l *exposure.RadioLink) bool { return !l.AfterUMTS || !l.HasData() })
	matrix := exposure.NewMatrix(radioLinks, e.servedBy)
	var (
		faults []error
		nonces []security.Nonce
		roles  = map[string]exposure.Role{"rnc": exposure.Radio, "sgsn": exposure.SGSN, "mme": exposure.MME}
		opened = make([]bool, len(radioLinks))
	)
	for _, kind := range []string{"rnc", "sgsn", "mme"} {
		for _, n := range e.Nodes {
			if n.Kind != kind {
				continue
			}
			secrets, err := exposure.SecretsIn(e.Keys[n.Name])
			if err != nil {
				return Finding{}, fmt.Errorf("%s: %w", n.Name, err)
			}
			if kind == "rnc" { // the cores know the nonces anyway
				nonces = append(nonces, overheard.Nonces(secrets.CKs)...)
			}
			secrets.Map(nonces, overheard)
			row := exposure.Row{Node: n.Name, Role: roles[kind], Readings: exposure.Read(secrets, radioLinks)}
			matrix.Rows = append(matrix.Rows, row)
			for i, r := range row.Readings {
				opened[i] = opened[i] || r.Readable()
				if kind == "rnc" && r.Readable() {
					faults = append(faults, fmt.Errorf("the CK and IK that %s held open LTE hop %d: %d RRC messages and %d IP packets were read", n.Name, i, r.Messages, r.Packets))
				}
			}
		}
	}
	// Were the analysis blind, every RNC would look harmless.
	if len(radioLinks) == 0 || len(nonces) == 0 {
		faults = append(faults, errors.New("no RNC's keys deciphered a handover to LTE, so the matrix proves nothing"))
	}
	if i := slices.Index(opened, false); i >= 0 {
		faults = append(faults, fmt.Errorf("not even an MME's keys open hop %d, so the matrix proves nothing", i))
	}
	return Finding{Table: matrix.Table(), Words: umtsExposureInWords(matrix), Data: matrix}, errors.Join(faults...)
}
