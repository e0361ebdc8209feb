package umtsuu

import "github.com/keyhop/keyhop/security/utran"

// Inherit ciphers a new link from its first PDU, with keys from another system
// (TS 25.331 8.3.6.3). Integrity waits for a security mode command, which leaves
// the ciphering as it is (TS 33.102 6.8.5).
func (l *Link) Inherit(keys Keys) error {
	l.keys[keys.Domain] = keys
	if !keys.ciphers() {
		return nil
	}
	l.cipheringDomain = keys.Domain
	for _, b := range l.bearers {
		if err := b.ciphering.Reconfigure(utran.CipheringConfig{Algorithm: keys.Ciphering, CK: keys.CK, Start: keys.Start}); err != nil {
			return err
		}
		b.ciphering.Settle()
	}
	return nil
}
