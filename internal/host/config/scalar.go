package config

import (
	"encoding"
	"errors"
	"fmt"
	"log/slog"
	"math"
	"net/netip"
	"reflect"
	"strconv"
	"strings"
	"time"
)

// examples stand in for the errors of standard types, which are written for programmers.
var examples = map[reflect.Type]string{
	reflect.TypeFor[netip.Addr]():     "an IP address such as 127.0.0.1",
	reflect.TypeFor[netip.AddrPort](): "an IP address and port such as 127.0.0.1:36412",
	reflect.TypeFor[netip.Prefix]():   "a prefix such as 10.45.0.0/16",
	reflect.TypeFor[slog.Level]():     "debug, info, warn or error",
}

func setScalar(dst reflect.Value, text string) error {
	trimmed := strings.TrimSpace(text)
	switch p := dst.Addr().Interface().(type) {
	case encoding.TextUnmarshaler:
		err := p.UnmarshalText([]byte(trimmed))
		if example, ok := examples[dst.Type()]; ok && err != nil {
			return expected(example, text)
		}
		return err
	case *time.Duration:
		d, err := time.ParseDuration(strings.ReplaceAll(strings.ToLower(trimmed), " ", ""))
		if err != nil {
			return expected("a duration with its unit, such as 200ms, 10s or 54m", text)
		}
		*p = d
		return nil
	}
	switch {
	case dst.Kind() == reflect.String:
		dst.SetString(text)
	case dst.Kind() == reflect.Bool:
		return setBool(dst, trimmed)
	case dst.CanInt():
		n, err := strconv.ParseInt(digits(trimmed, dst))
		if err != nil {
			limit := int64(math.MaxInt64) >> (64 - dst.Type().Bits())
			return notWhole(err, fmt.Sprintf("from %d to %d", -limit-1, limit), text)
		}
		dst.SetInt(n)
	case dst.CanUint():
		n, err := strconv.ParseUint(digits(trimmed, dst))
		if err != nil {
			return expected(fmt.Sprintf("a whole number from 0 to %d", uint64(math.MaxUint64)>>(64-dst.Type().Bits())), text)
		}
		dst.SetUint(n)
	case dst.CanFloat():
		return setFloat(dst, trimmed)
	default:
		return fmt.Errorf("a %v cannot be configured", dst.Type())
	}
	return nil
}

func expected(what, text string) error { return fmt.Errorf("expected %s, not %s", what, quote(text)) }

func notWhole(err error, bounds, text string) error {
	if errors.Is(err, strconv.ErrRange) {
		return expected("a whole number "+bounds, text)
	}
	return expected("a whole number", text)
}

// digits gives strconv its arguments. A leading zero never means octal.
func digits(text string, dst reflect.Value) (s string, base, bits int) {
	if rest, ok := strings.CutPrefix(strings.ToLower(text), "0x"); ok {
		return rest, 16, dst.Type().Bits()
	}
	return text, 10, dst.Type().Bits()
}

func setBool(dst reflect.Value, text string) error {
	switch strings.ToLower(text) {
	case "true", "yes", "on", "1":
		dst.SetBool(true)
	case "false", "no", "off", "0":
		dst.SetBool(false)
	default:
		return expected("true or false", text)
	}
	return nil
}

func setFloat(dst reflect.Value, text string) error {
	number, percent := strings.CutSuffix(text, "%")
	f, err := strconv.ParseFloat(strings.TrimSpace(number), dst.Type().Bits())
	if err != nil || math.IsNaN(f) || math.IsInf(f, 0) {
		return expected("a number", text)
	}
	if percent {
		f /= 100
	}
	dst.SetFloat(f)
	return nil
}
