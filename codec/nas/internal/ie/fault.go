package ie

import (
	"errors"
	"fmt"

	"github.com/keyhop/keyhop/codec/nas"
)

// CheckSize refuses a message of more than nas.MaxMessageSize octets.
func CheckSize(b []byte) error {
	if len(b) > nas.MaxMessageSize {
		return fmt.Errorf("%w: %d octets, and at most %d are accepted", nas.ErrLimit, len(b), nas.MaxMessageSize)
	}
	return nil
}

// Cause returns the cause that answers a decoding error, and false if the receiver stays silent.
// Every NAS protocol gives these causes the same numbers (TS 24.301 clause 7, TS 24.008 clause 8).
func Cause(err error) (uint8, bool) {
	const invalidMandatoryInformation, messageTypeNonExistent, protocolError = 96, 97, 111
	switch {
	case errors.Is(err, nas.ErrTooShort), errors.Is(err, nas.ErrUnknownProtocol):
		return 0, false
	case errors.Is(err, nas.ErrUnknownMessage):
		return messageTypeNonExistent, true
	case errors.Is(err, nas.ErrInvalidMandatory), errors.Is(err, nas.ErrComprehensionRequired):
		return invalidMandatoryInformation, true
	}
	return protocolError, true
}
