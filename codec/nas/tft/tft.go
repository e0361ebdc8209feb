// Package tft handles traffic flow templates (TS 24.008 10.5.6.12): their wire
// form, a text form for their packet filters, and matching packets to bearers.
package tft

import (
	"bytes"
	"encoding/hex"
	"encoding/json"
	"fmt"
	"slices"
)

// TFT is an operation on a bearer's packet filters.
type TFT struct {
	Operation  Operation
	Filters    []Filter // for DeleteFilters only their IDs count
	Parameters []Parameter
}

// Parameter is an entry of the parameters list, such as a flow identifier.
type Parameter struct {
	ID   uint8
	Data []byte
}

// Operation is the TFT operation code.
type Operation uint8

// The operations.
const (
	Ignore Operation = iota
	Create
	Delete
	AddFilters
	ReplaceFilters
	DeleteFilters
	NoOperation
)

func (o Operation) String() string {
	if o > NoOperation {
		return "reserved"
	}
	return [...]string{"ignore", "create", "delete", "add filters", "replace filters", "delete filters", "no operation"}[o]
}

// Error is a fault in a TFT. Every error of Encode, Decode, Apply and Validate is one.
type Error struct {
	Cause  uint8 // the ESM or SM cause that rejects it: 42, 44 or 45 (TS 24.301 6.4.2.4)
	Reason string
}

func (e *Error) Error() string { return "TFT: " + e.Reason }

const (
	operationSyntax = 42
	filterSemantics = 44
	filterSyntax    = 45
)

func fault(cause uint8, format string, args ...any) error {
	return &Error{cause, fmt.Sprintf(format, args...)}
}

// New returns the TFT that creates filters. It numbers them from 0, and gives
// those without a precedence the free values from firstPrecedence on.
func New(firstPrecedence uint8, filters ...Filter) TFT {
	filters = slices.Clone(filters)
	next := firstPrecedence
	taken := func(f Filter) bool { return f.Precedence == next }
	for i := range filters {
		filters[i].ID = uint8(i)
		if filters[i].Precedence == 0 {
			for next < 255 && slices.ContainsFunc(filters, taken) {
				next++
			}
			filters[i].Precedence = next
		}
	}
	return TFT{Operation: Create, Filters: filters}
}

// Apply returns the filters that a bearer has after t; current does not change.
// As TS 24.301 6.4.3.4 asks, a new filter displaces an old one with its ID, and
// deleting a filter that does not exist is no error. The caller decides whether
// the bearer may be left without filters.
func (t TFT) Apply(current []Filter) ([]Filter, error) {
	if err := t.checkOperation(len(t.Filters)); err != nil {
		return nil, err
	}
	if t.Operation == Create || t.Operation == Delete {
		current = nil
	}
	result := slices.DeleteFunc(slices.Clone(current), func(old Filter) bool {
		return slices.ContainsFunc(t.Filters, func(f Filter) bool { return f.ID == old.ID })
	})
	if t.Operation == DeleteFilters {
		return result, nil
	}
	for _, f := range t.Filters {
		if err := f.Validate(); err != nil {
			return nil, err
		}
		for _, other := range result {
			if other.ID == f.ID {
				return nil, fault(filterSyntax, "two filters have the identifier %d", f.ID)
			}
			if other.Precedence == f.Precedence {
				return nil, fault(filterSyntax, "two filters have the precedence %d", f.Precedence)
			}
		}
		result = append(result, f)
	}
	return result, nil
}

func (t TFT) checkOperation(filters int) error {
	needsFilters := t.Operation == Create || t.Operation >= AddFilters && t.Operation <= DeleteFilters
	switch {
	case t.Operation > NoOperation:
		return fault(operationSyntax, "operation %d is reserved", t.Operation)
	case needsFilters && filters == 0:
		return fault(operationSyntax, "operation %q has no filters", t.Operation)
	case !needsFilters && filters != 0:
		return fault(operationSyntax, "operation %q takes no filters", t.Operation)
	case filters > MaxFilters:
		return fault(operationSyntax, "%d filters; the limit is %d", filters, MaxFilters)
	}
	return nil
}

// Encoded is the value of a TFT IE. A message carries it undecoded, because a
// faulty TFT has causes of its own and is never just ignored.
type Encoded []byte

const hasParameters = 0x10

// Encode returns t's wire form.
func (t TFT) Encode() (Encoded, error) {
	if err := t.checkOperation(len(t.Filters)); err != nil {
		return nil, err
	}
	b := []byte{byte(t.Operation)<<5 | byte(len(t.Filters))}
	for _, f := range t.Filters {
		if f.ID > maxID {
			return nil, fault(filterSyntax, "filter identifier %d is above %d", f.ID, maxID)
		}
		if t.Operation == DeleteFilters {
			b = append(b, f.ID)
			continue
		}
		if err := f.Validate(); err != nil {
			return nil, err
		}
		contents := f.appendComponents(nil)
		b = append(append(b, f.Direction.swap()<<4|f.ID, f.Precedence, byte(len(contents))), contents...)
	}
	for _, p := range t.Parameters {
		b[0] |= hasParameters
		b = append(append(b, p.ID, byte(len(p.Data))), p.Data...)
	}
	if len(b) > MaxSize {
		return nil, fault(operationSyntax, "takes %d octets; the limit is %d", len(b), MaxSize)
	}
	return b, nil
}

// Decode reads e and checks its syntax. Apply checks its meaning.
func (e Encoded) Decode() (t TFT, err error) {
	if len(e) == 0 || len(e) > MaxSize {
		return TFT{}, fault(operationSyntax, "has %d octets, not 1 to %d", len(e), MaxSize)
	}
	if t.Operation = Operation(e[0] >> 5); t.Operation == Ignore {
		return t, nil
	}
	b, count := []byte(e[1:]), int(e[0]&15)
	if err := t.checkOperation(count); err != nil {
		return TFT{}, err
	}
	t.Filters = slices.Grow(t.Filters, count)
	for i := range count {
		var f Filter
		switch {
		case len(b) == 0:
			return TFT{}, fault(operationSyntax, "announces %d filters and has %d", count, i)
		case t.Operation == DeleteFilters:
			f.ID, b = b[0]&maxID, b[1:]
		default:
			if b, err = f.decode(b); err != nil {
				return TFT{}, err
			}
		}
		t.Filters = append(t.Filters, f)
	}
	for len(b) > 0 {
		if e[0]&hasParameters == 0 {
			return TFT{}, fault(operationSyntax, "%d octets follow the %d filters announced", len(b), count)
		}
		if len(b) < 2 || len(b) < 2+int(b[1]) {
			return TFT{}, fault(operationSyntax, "parameter %d runs past the end", b[0])
		}
		end := 2 + int(b[1])
		t.Parameters, b = append(t.Parameters, Parameter{b[0], bytes.Clone(b[2:end])}), b[end:]
	}
	return t, nil
}

// MarshalJSON shows the operation and the filters as text, or why e does not decode.
func (e Encoded) MarshalJSON() ([]byte, error) {
	t, err := e.Decode()
	if err != nil {
		return json.Marshal(map[string]string{"hex": hex.EncodeToString(e), "undecoded": err.Error()})
	}
	var shown struct {
		Operation  string   `json:"operation"`
		Filters    []string `json:"filters,omitempty"`
		Parameters []string `json:"parameters,omitempty"`
	}
	shown.Operation = t.Operation.String()
	for _, f := range t.Filters {
		text := f.String()
		if t.Operation == DeleteFilters {
			text = fmt.Sprint("id ", f.ID)
		}
		shown.Filters = append(shown.Filters, text)
	}
	for _, p := range t.Parameters {
		shown.Parameters = append(shown.Parameters, fmt.Sprintf("%d: %x", p.ID, p.Data))
	}
	return json.Marshal(shown)
}
