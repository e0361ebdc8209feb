package tester

import "github.com/keyhop/keyhop/security/nassec"

// SayCiphered protects any octets as it would a NAS message, and sends them on the connection.
func (u *UE) SayCiphered(plain []byte) {
	u.Helper()
	u.Must(usable(u.Context))
	pdu, count, err := u.Context.Protect(nassec.Ciphered, plain)
	u.Must(err)
	u.LastCount = count
	u.noteNAS(pdu, plain)
	u.SayBytes(pdu)
}
