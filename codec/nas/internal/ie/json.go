package ie

import (
	"encoding/hex"
	"encoding/json"
	"fmt"

	"github.com/keyhop/keyhop/codec/nas"
)

// Field is a named value of an Object.
type Field struct {
	Name  string
	Value any
}

// Object is a JSON object that keeps its order.
type Object []Field

// MarshalJSON writes the fields in order.
func (o Object) MarshalJSON() ([]byte, error) {
	out := []byte{'{'}
	for i, f := range o {
		value, err := json.Marshal(f.Value)
		if err != nil {
			return nil, fmt.Errorf("%s: %w", f.Name, err)
		}
		if i > 0 {
			out = append(out, ',')
		}
		out = fmt.Appendf(out, "%q:%s", f.Name, value)
	}
	return append(out, '}'), nil
}

// List returns the IEs that a message has, then those that were ignored.
func List(table Table, extra *nas.Extra) Object {
	w := &Walker{mode: listing, extra: extra}
	table(w)
	var ignored []Object
	for _, skipped := range extra.Ignored {
		o := Object{{"hex", hex.EncodeToString(skipped.Octets)}, {"reason", skipped.Reason.String()}}
		if skipped.Err != nil {
			o = append(o, Field{"detail", skipped.Err.Error()})
		}
		ignored = append(ignored, o)
	}
	if ignored != nil {
		w.list("ignored", ignored)
	}
	return w.fields
}

func (w *Walker) list(name string, value any) {
	if value != nil {
		w.fields = append(w.fields, Field{name, value})
	}
}

// Enum returns the type of a number in the masked bits, which JSON shows by its name.
func Enum[T interface {
	~uint8
	fmt.Stringer
}](mask byte) Type[T] {
	return Text(Number[T](mask))
}

// Text returns t, shown by its String method.
func Text[T fmt.Stringer](t Type[T]) Type[T] { return Shown(t, func(v T) any { return v.String() }) }

// Shown returns t with the given form in JSON.
func Shown[T any](t Type[T], show func(T) any) Type[T] {
	t.Show = show
	return t
}
