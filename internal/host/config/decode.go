package config

import (
	"encoding"
	"reflect"
	"strconv"
	"strings"

	"github.com/keyhop/keyhop/codec/ident"
)

// Unmarshaler is a type that reads its own YAML.
type Unmarshaler interface{ UnmarshalConfig(*Value) error }

// Noter is a struct that is told of each of its keys that is given, whatever the value.
type Noter interface{ NoteKey(key string) }

// given returns the field of dst that a key is about to fill.
func given(dst reflect.Value, f field) reflect.Value {
	holder := dst.FieldByIndex(f.index[:len(f.index)-1])
	if holder.CanInterface() {
		if n, ok := holder.Addr().Interface().(Noter); ok {
			n.NoteKey(f.name)
		}
	}
	return dst.FieldByIndex(f.index)
}

var (
	valueType = reflect.TypeFor[*Value]()
	plmnType  = reflect.TypeFor[ident.PLMN]()
	textType  = reflect.TypeFor[encoding.TextUnmarshaler]()
)

func readsText(t reflect.Type) bool { return reflect.PointerTo(t).Implements(textType) }

func join(path, key string) string { return strings.TrimPrefix(path+"."+key, ".") }

func fault(at Position, path string, problem any) error {
	if path == "" {
		return at.Errorf("%v", problem)
	}
	return at.Errorf("%s: %v", path, problem)
}

func decode(v *Value, dst reflect.Value, path string) error {
	t := dst.Type()
	if u, ok := dst.Addr().Interface().(Unmarshaler); ok {
		return u.UnmarshalConfig(v)
	}
	switch {
	case t == valueType:
		dst.Set(reflect.ValueOf(v))
		return nil
	case t.Kind() == reflect.Pointer && v.Kind == Null:
		dst.SetZero()
		return nil
	case t.Kind() == reflect.Pointer:
		return decode(v, own(dst), path)
	case t == plmnType && v.Kind == Mapping:
		return decodePLMN(v, dst, path)
	case t.Kind() == reflect.Struct && (!readsText(t) || v.Kind == Mapping && len(fieldsOf(t)) > 0):
		return decodeStruct(v, dst, path)
	case t.Kind() == reflect.Slice && (!readsText(t) || v.Kind == List):
		return decodeList(v, dst, path)
	case v.Kind == List && readsText(t): // a set of names that is not a slice
		var names []string
		if err := decodeList(v, reflect.ValueOf(&names).Elem(), path); err != nil {
			return err
		}
		return decode(&Value{Kind: Scalar, Text: strings.Join(names, ","), Position: v.Position}, dst, path)
	case v.Kind == List || v.Kind == Mapping:
		return fault(v.Position, path, "expected a single value")
	}
	if err := setScalar(dst, v.Text); err != nil {
		return fault(v.Position, path, err)
	}
	return nil
}

// own gives a pointer a copy of its own to change, as defaults may share theirs.
func own(pointer reflect.Value) reflect.Value {
	fresh := reflect.New(pointer.Type().Elem())
	if !pointer.IsNil() {
		fresh.Elem().Set(pointer.Elem())
	}
	pointer.Set(fresh)
	return fresh.Elem()
}

func decodePLMN(v *Value, dst reflect.Value, path string) error {
	var parts struct {
		MCC string `yaml:"mcc"`
		MNC string `yaml:"mnc"`
	}
	if err := decodeStruct(v, reflect.ValueOf(&parts).Elem(), path); err != nil {
		return err
	}
	return decode(&Value{Kind: Scalar, Text: parts.MCC + "/" + parts.MNC, Position: v.Position}, dst, path)
}

func decodeStruct(v *Value, dst reflect.Value, path string) error {
	if v.Kind != Mapping && v.Kind != Null {
		return fault(v.Position, path, "expected \"key: value\" pairs, with a space after each colon; the keys are "+strings.Join(namesOf(dst.Type()), ", "))
	}
	for _, e := range v.Entries {
		f, err := find(dst.Type(), e.Key)
		if err != nil {
			return fault(e.Position, path, err)
		}
		if err := decode(e.Value, given(dst, f), join(path, f.name)); err != nil {
			return err
		}
	}
	return nil
}

func decodeList(v *Value, dst reflect.Value, path string) error {
	items := v.Items
	switch {
	case v.Kind == Mapping:
		items = []*Value{v}
	case v.Kind == Scalar && strings.TrimSpace(v.Text) != "":
		for part := range strings.SplitSeq(v.Text, ",") {
			items = append(items, &Value{Kind: Scalar, Text: strings.TrimSpace(part), Position: v.Position})
		}
	}
	out := reflect.MakeSlice(dst.Type(), len(items), len(items))
	for i, item := range items {
		if err := decode(item, out.Index(i), join(path, strconv.Itoa(i))); err != nil {
			return err
		}
	}
	dst.Set(out)
	return nil
}

// set follows the keys in rest from dst, which path names.
func set(dst reflect.Value, path string, rest []string, text string) error {
	if len(rest) == 0 {
		v, err := wordValue(text, dst.Type())
		if err != nil {
			return fault(Position{}, path, err)
		}
		return decode(v, dst, path)
	}
	switch t := dst.Type(); {
	case t.Kind() == reflect.Pointer:
		return set(own(dst), path, rest, text)
	case t.Kind() == reflect.Struct && (len(fieldsOf(t)) > 0 || !readsText(t)):
		f, err := find(t, rest[0])
		if err != nil {
			return fault(Position{}, path, err)
		}
		return set(given(dst, f), join(path, f.name), rest[1:], text)
	case t.Kind() == reflect.Slice:
		i, err := strconv.Atoi(rest[0])
		if err != nil || i < 0 || i > dst.Len() {
			return Position{}.Errorf("%s is a list: its next part must be an index from 0 to %d, not %s", path, dst.Len(), quote(rest[0]))
		}
		out := reflect.MakeSlice(t, max(dst.Len(), i+1), dst.Len()+1)
		reflect.Copy(out, dst)
		dst.Set(out)
		return set(out.Index(i), join(path, rest[0]), rest[1:], text)
	}
	return fault(Position{}, path, "this key takes a single value, and has no "+quote(rest[0]))
}

// wordValue reads the right side of key=value: YAML if it is in brackets or
// braces and the field is not text, and otherwise the text itself.
func wordValue(text string, t reflect.Type) (*Value, error) {
	s := strings.TrimSpace(text)
	if t.Kind() != reflect.String && len(s) >= 2 && (s[0] == '[' && s[len(s)-1] == ']' || s[0] == '{' && s[len(s)-1] == '}') {
		return Parse("", []byte(s))
	}
	return Text(text), nil
}
