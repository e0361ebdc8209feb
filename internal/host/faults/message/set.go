package message

import (
	"encoding"
	"errors"
	"fmt"
	"reflect"
	"slices"
	"strconv"
	"strings"

	"github.com/keyhop/keyhop/asn1/per"
	"github.com/keyhop/keyhop/codec/nas"
	"github.com/keyhop/keyhop/internal/host/config"
)

// absent is the value that takes an optional IE out.
const absent = "absent"

// setter sets a field of a decoded message from text.
type setter struct {
	// trial is for an empty message, whose lists are taken to have any entry.
	trial bool
	// chooses clears the fields beside one that was absent, as a CHOICE needs.
	chooses bool
}

// set follows a path such as TAI.TAC or ERABSetupListCtxtSURes.0.GTPTEID.
func (s setter) set(message any, path, text string) error {
	v := reflect.ValueOf(message)
	for name := range strings.SplitSeq(path, ".") {
		var err error
		if v, err = s.member(filled(v), name); err != nil {
			return err
		}
	}
	if err := assign(v, text); err != nil {
		return fmt.Errorf("%s: %w", path, err)
	}
	return nil
}

// filled returns what v points to, which it makes if need be.
func filled(v reflect.Value) reflect.Value {
	if v.Kind() != reflect.Pointer {
		return v
	}
	if v.IsNil() {
		v.Set(reflect.New(v.Type().Elem()))
	}
	return v.Elem()
}

func (s setter) member(v reflect.Value, name string) (reflect.Value, error) {
	if v.Kind() == reflect.Slice || v.Kind() == reflect.Array {
		switch i, err := strconv.Atoi(name); {
		case err != nil || i < 0:
			return v, fmt.Errorf("a list's entries are numbered from 0, so it has no %q", name)
		case s.trial && v.Kind() == reflect.Slice:
			return reflect.New(v.Type().Elem()).Elem(), nil
		case i >= v.Len():
			return v, fmt.Errorf("the list has %d entries, so none is number %d", v.Len(), i)
		default:
			return v.Index(i), nil
		}
	}
	fields := membersOf(v.Type())
	if len(fields) == 0 {
		return v, fmt.Errorf("that IE is a single value, and has no %q", name)
	}
	i := slices.IndexFunc(fields, func(f reflect.StructField) bool {
		return same(name, f.Name) || name != "" && (same(name, f.Tag.Get("asn1")) || same(name, f.Tag.Get("name")))
	})
	if i < 0 {
		return v, config.Unknown("IE", name, namesOf(fields))
	}
	field := v.FieldByIndex(fields[i].Index)
	if s.chooses && field.IsZero() && !slices.ContainsFunc(fields, func(f reflect.StructField) bool { return !optional(f.Type) }) {
		v.SetZero()
	}
	return field, nil
}

func optional(t reflect.Type) bool { return t.Kind() == reflect.Pointer || t.Kind() == reflect.Slice }

// membersOf returns the fields of a struct that are IEs, or parts of one.
func membersOf(t reflect.Type) []reflect.StructField {
	if t.Kind() != reflect.Struct {
		return nil
	}
	return slices.DeleteFunc(reflect.VisibleFields(t), func(f reflect.StructField) bool {
		holder := t.Field(f.Index[0]).Type
		return !f.IsExported() || holder == reflect.TypeFor[nas.Extra]() || holder == reflect.TypeFor[*per.Extra]()
	})
}

func namesOf(fields []reflect.StructField) (names []string) {
	for _, f := range fields {
		names = append(names, f.Name)
	}
	return names
}

func assign(v reflect.Value, text string) error {
	if strings.EqualFold(text, absent) {
		if !optional(v.Type()) && v.Kind() != reflect.Bool && v.Kind() != reflect.String {
			return errors.New("it is mandatory; send can give a message without it")
		}
		v.SetZero()
		return nil
	}
	v = filled(v)
	_, readsText := v.Addr().Interface().(encoding.TextUnmarshaler)
	switch {
	case readsText, v.Kind() == reflect.Bool, v.Kind() == reflect.String:
		return config.Text(text).Decode(v.Addr().Interface())
	case v.CanInt(), v.CanUint():
		return assignNumber(v, text)
	}
	return assignOctets(v, text)
}

// assignNumber takes a number, or the name that a value prints as.
func assignNumber(v reflect.Value, text string) error {
	notNumber := config.Text(strings.TrimPrefix(text, "#")).Decode(v.Addr().Interface())
	if _, named := v.Interface().(fmt.Stringer); notNumber == nil || !named {
		return notNumber
	}
	for number := range maxEnumerated + 1 {
		v.Set(reflect.ValueOf(number).Convert(v.Type()))
		if name := fmt.Sprint(v.Interface()); same(text, strings.TrimPrefix(name, fmt.Sprint("#", number))) {
			return nil
		}
	}
	return fmt.Errorf("%q is neither a number that fits it nor the name of one of its values", text)
}

func assignOctets(v reflect.Value, text string) error {
	bitString := reflect.TypeFor[per.BitString]()
	binary, readsOctets := v.Addr().Interface().(encoding.BinaryUnmarshaler)
	isList := v.Kind() == reflect.Slice || v.Kind() == reflect.Array
	holdsOctets := isList && v.Type().Elem() == reflect.TypeFor[byte]()
	b, err := octets(text)
	switch {
	case !readsOctets && !holdsOctets && isList:
		return errors.New("it is a list; name an entry, from 0")
	case !readsOctets && !holdsOctets && !bitString.ConvertibleTo(v.Type()):
		return fmt.Errorf("name one of its parts: %s", strings.Join(namesOf(membersOf(v.Type())), ", "))
	case err != nil:
		return err
	case holdsOctets && v.Kind() == reflect.Slice:
		v.SetBytes(b)
	case holdsOctets && len(b) != v.Len():
		return fmt.Errorf("it has %d octets, not %d", v.Len(), len(b))
	case holdsOctets:
		copy(v.Bytes(), b)
	case readsOctets:
		return binary.UnmarshalBinary(b)
	default:
		bits := v.Convert(bitString).Interface().(per.BitString)
		if len(bits.Bytes) != len(b) { // Otherwise it keeps its length, which need not be whole octets.
			bits.BitLength = uint64(8 * len(b))
		}
		bits.Bytes = b
		v.Set(reflect.ValueOf(bits).Convert(v.Type()))
	}
	return nil
}
