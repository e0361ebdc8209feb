package domain

import (
	"github.com/keyhop/keyhop/internal/nf/ue/mobility"
	"github.com/keyhop/keyhop/security/utran"
)

// ErrMoved ends what a domain was doing when the UE goes to LTE.
const ErrMoved mobility.Failure = "the UE has moved to LTE"

// Quit ends the registration and the connection, without signalling to the network.
func (d *Domain) Quit() {
	if d.Wanted {
		d.Wanted = false
		d.protocol.Deregister(mobility.Locally, ErrMoved)
		d.Abandon(ErrMoved)
	}
}

// ReplaceKeys stores keys that were mapped from LTE, or deletes the key set if set is not valid.
func (d *Domain) ReplaceKeys(set utran.KeySet) {
	d.KeysStored = false
	if set.Valid() {
		d.setKeys(set, mappedKeys)
	} else {
		d.DeleteKeys()
	}
}

// ForgetRetained deletes the keys of an AKA that no security mode command has followed.
func (d *Domain) ForgetRetained() {
	if d.keyOrigin == retainedKeys {
		d.ReplaceKeys(utran.KeySet{})
	}
}

// ForgetMapped deletes keys that came from LTE. Like a mapped EPS context, they end with the registration.
func (d *Domain) ForgetMapped() {
	if d.keyOrigin == mappedKeys {
		d.ReplaceKeys(utran.KeySet{})
	}
}
