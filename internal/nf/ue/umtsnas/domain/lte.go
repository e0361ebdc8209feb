package domain

import "github.com/keyhop/keyhop/security/utran"

// ErrMoved ends what a domain was doing when the UE goes to LTE.
const ErrMoved Failure = "the UE has moved to LTE"

// Quit ends the registration and the connection, without a word to the network.
func (d *Domain) Quit() {
	if d.Wanted {
		d.Wanted = false
		d.protocol.Deregister(Locally, ErrMoved)
		d.Abandon(ErrMoved)
	}
}

// ReplaceKeys stores keys that were mapped from LTE, or deletes the key set.
func (d *Domain) ReplaceKeys(set utran.KeySet) {
	d.retained, d.mapped, d.onDisk = false, set.Valid(), false
	if d.Access.SetKeys(d.ID, set); set.Valid() {
		d.logKeys(set)
	}
}

// ForgetRetained deletes the keys of an AKA that no security mode command has followed.
func (d *Domain) ForgetRetained() {
	if d.retained {
		d.ReplaceKeys(utran.KeySet{})
	}
}

// ForgetMapped deletes keys that came from LTE. Like a mapped EPS context, they end with the registration.
func (d *Domain) ForgetMapped() {
	if d.mapped {
		d.ReplaceKeys(utran.KeySet{})
	}
}
