package model

import (
	"strconv"
	"strings"
)

// goName drops hyphens and capitalises each part. A hyphen before a digit becomes
// an underscore, to tell dB-6 from dB6.
func goName(name string) string {
	var b strings.Builder
	for i, part := range strings.Split(name, "-") {
		if i > 0 && part[0] <= '9' {
			b.WriteByte('_')
		}
		b.WriteString(strings.ToUpper(part[:1]) + part[1:])
	}
	return b.String()
}

// namespace hands out each name once.
type namespace map[string]bool

func newNamespace(reserved ...string) namespace {
	n := namespace{}
	for _, name := range reserved {
		n[name] = true
	}
	return n
}

func packageNames() namespace {
	return newNamespace("Marshal", "AppendValue", "Unmarshal", "New", "Decode", "Append", "Message", "Diagnose", "CauseOf")
}

func fieldNames() namespace { return newNamespace("Extra", "EncodePER", "DecodePER", "Info") }

func (n namespace) reserve(want string) string {
	name := want
	for i := 2; n[name]; i++ {
		name = want + "_" + strconv.Itoa(i)
	}
	n[name] = true
	return name
}
