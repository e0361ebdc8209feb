package gtpv2

import "fmt"

// Kind ties an IE type to the Go type of its value.
type Kind[T any] struct {
	ieType IEType
	write  func(*writer, T)
	read   func(*cursor) T
}

// decoders has the decoding function of each Kind by IE type, so that JSON can show any IE's value.
var decoders [256]func([]byte) (any, error)

func define[T any](t IEType, write func(*writer, T), read func(*cursor) T) Kind[T] {
	k := Kind[T]{t, write, read}
	decoders[t] = func(b []byte) (any, error) { return k.decode(new(cursor), b) }
	return k
}

// Type returns the IE type.
func (k Kind[T]) Type() IEType { return k.ieType }

// New returns an IE. If the value has no wire form, Message.Append says why.
func (k Kind[T]) New(instance uint8, value T) IE {
	w := new(writer)
	w.octets = w.room[:0]
	k.write(w, value)
	return IE{Type: k.ieType, Instance: instance, Value: w.octets, err: w.err}
}

// decode ignores octets after those that it knows (7.7.7).
func (k Kind[T]) decode(c *cursor, b []byte) (none T, err error) {
	*c = cursor{rest: b}
	if value := k.read(c); c.err == nil {
		return value, nil
	}
	return none, c.err
}

// Need reads a mandatory IE. If it is missing or faulty, the value is zero and r has the error.
func (k Kind[T]) Need(r Reader, instance uint8) (value T) {
	ie, found := r.find(k.ieType, instance)
	if !found {
		r.first.check(&IEError{Type: k.ieType, Instance: instance})
		return value
	}
	value, err := k.decode(&r.cursor, ie.Value)
	if err != nil {
		r.first.check(&IEError{k.ieType, instance, err})
	}
	return value
}

// Get reads an optional IE. A faulty one counts as absent (7.7.8).
func (k Kind[T]) Get(r Reader, instance uint8) (value T, ok bool) {
	if ie, found := r.find(k.ieType, instance); found {
		value, err := k.decode(&r.cursor, ie.Value)
		return value, err == nil
	}
	return value, false
}

// All reads an IE that may be repeated. A faulty one is left out, and r has the error.
func (k Kind[T]) All(r Reader, instance uint8) (values []T) {
	for _, ie := range r.ies {
		if ie.Type != k.ieType || ie.Instance != instance {
			continue
		}
		if value, err := k.decode(&r.cursor, ie.Value); err != nil {
			r.first.check(&IEError{k.ieType, instance, err})
		} else {
			values = append(values, value)
		}
	}
	return values
}

// Reader lets a handler read all that it needs, and then check for an error once.
type Reader struct {
	ies IEs
	*reading
}

// reading is what the readers of one message share.
type reading struct {
	first  fault
	cursor cursor // for one IE after another
}

// Reader returns a reader of m's IEs.
func (m Message) Reader() Reader { return Reader{m.IEs, new(reading)} }

// In returns a reader of a grouped IE's members that shares r's error.
func (r Reader) In(members IEs) Reader { return Reader{members, r.reading} }

// Err returns the first fault, an [*IEError], or nil.
func (r Reader) Err() error { return r.first.err }

// find takes the first of repeated IEs (7.7.10).
func (r Reader) find(t IEType, instance uint8) (IE, bool) {
	for _, ie := range r.ies {
		if ie.Type == t && ie.Instance == instance {
			return ie, true
		}
	}
	return IE{}, false
}

// IEError is a needed IE that is faulty or, if Err is nil, missing.
type IEError struct {
	Type     IEType
	Instance uint8
	Err      error
}

func (e *IEError) Error() string {
	if e.Err == nil {
		return fmt.Sprintf("IE %v (instance %d) is missing", e.Type, e.Instance)
	}
	return fmt.Sprintf("IE %v (instance %d): %v", e.Type, e.Instance, e.Err)
}

// Cause returns what to answer the message with (7.7.6, 7.7.7).
func (e *IEError) Cause() Cause {
	if e.Err == nil {
		return Cause{Value: MandatoryIEMissing, Offending: e.Type, Instance: e.Instance}
	}
	return Cause{Value: MandatoryIEIncorrect, Offending: e.Type, Instance: e.Instance}
}
