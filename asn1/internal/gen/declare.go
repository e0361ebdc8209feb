package gen

import (
	"fmt"
	"math"
	"math/bits"
	"strings"

	"github.com/keyhop/keyhop/asn1/internal/model"
	"github.com/keyhop/keyhop/asn1/per"
)

func (w *writer) constants(constants []model.Constant) {
	if len(constants) == 0 {
		return
	}
	w.line("const (")
	for _, c := range constants {
		w.line("%s = %d", c.Name, c.Value)
	}
	w.line(")")
}

// isCriticality finds the type that the runtime has too, so that there is only one.
func isCriticality(t *model.Type) bool {
	return t.Kind == model.Enum && !t.Extensible && names(t.Source, t.Fields) == "Criticality reject ignore notify"
}

func (w *writer) declaration(t *model.Type) {
	w.line("\n// %s is %s%s.", t.Name, t.Source, describe(t))
	switch {
	case t.Kind == model.Alias:
		w.line("type %s = %s", t.Name, goType(t.Item))
	case isCriticality(t):
		w.line("type %s = per.Criticality", t.Name)
	case t.Kind == model.Sequence || t.Kind == model.Choice || t.Kind == model.IEs || t.Kind == model.Open:
		w.line("type %s struct {", t.Name)
		w.fields(t)
		if t.HasExtra {
			w.line("Extra *per.Extra")
		}
		if t.Kind == model.Open {
			w.line("Unknown []byte `asn1:\"unknown\"`")
		}
		w.line("}")
	default:
		w.line("type %s %s", t.Name, underlying(t))
	}
	if len(t.Constants) == 0 {
		return
	}
	w.line("const (")
	for i, c := range t.Constants {
		switch {
		case t.Kind != model.Enum:
			w.line("%s %s = %d", c.Name, t.Name, c.Value)
		case i == 0:
			w.line("%s %s = iota", c.Name, t.Name)
		default:
			w.line("%s", c.Name)
		}
	}
	w.line(")")
}

// describe says what the Go type alone does not.
func describe(t *model.Type) string {
	if t.Kind == model.Choice {
		return ", a CHOICE: set exactly one field"
	}
	if c := constraint(t); c != "" {
		return ", " + c
	}
	return ""
}

func constraint(t *model.Type) string {
	unit, ok := map[model.Kind]string{
		model.Int: "", model.Octets: " octets", model.Bits: " bits", model.BitString: " bits",
		model.Text: " characters", model.List: " items",
	}[t.Kind]
	if !ok || t.Kind != model.Int && t.Hi == per.Unbounded {
		return ""
	}
	text := fmt.Sprint(t.Lo)
	if t.Hi != t.Lo {
		text += fmt.Sprint("..", t.Hi)
	}
	if t.Extensible {
		unit += " (extensible)"
	}
	return text + unit
}

func (w *writer) fields(t *model.Type) {
	for _, f := range t.Fields {
		if f.Flat {
			w.fields(f.Type)
			if f.Name != "Extra" {
				w.line("%s *per.Extra", f.Name)
			}
			continue
		}
		typ, tag := goType(f.Type), fmt.Sprintf("asn1:%q", f.Source)
		switch {
		case f.Flag != "":
			typ, tag = "bool", tag+fmt.Sprintf(" value:%q", f.Flag)
		case f.IE.Mandatory:
			tag += fmt.Sprintf(` ie:"%d"`, f.IE.ID)
		case slotOf(t, f).pointer:
			typ = "*" + typ
		}
		w.line("%s %s `%s`%s", f.Name, typ, tag, remark(t, f))
	}
}

func remark(t *model.Type, f *model.Field) string {
	var notes []string
	if c := constraint(f.Type); c != "" && f.Type.Name == "" {
		notes = append(notes, c)
	}
	switch {
	case f.Default != "":
		notes = append(notes, "nil means "+f.Default)
	case t.Kind == model.Choice:
	case f.Grouped && !f.Optional:
		notes = append(notes, fmt.Sprint("required in extension group ", f.Addition))
	case f.Type.IsSlice() && (f.Optional || f.Addition > 0):
		notes = append(notes, "optional")
	}
	if notes == nil {
		return ""
	}
	return " // " + strings.Join(notes, ", ")
}

func goType(t *model.Type) string {
	if t.Name != "" {
		return t.Name
	}
	return underlying(t)
}

func underlying(t *model.Type) string {
	switch t.Kind {
	case model.Bool:
		return "bool"
	case model.Null:
		return "per.Null"
	case model.Int:
		return integerType(t)
	case model.Uint64:
		return "uint64"
	case model.Unconstrained:
		return "int64"
	case model.Enum:
		if t.Extensible || len(t.Fields) > math.MaxUint8+1 {
			return "uint16"
		}
		return "uint8"
	case model.Octets:
		return "[]byte"
	case model.Array:
		return fmt.Sprintf("[%d]byte", t.Hi)
	case model.Bits:
		return "uint" + width(int(t.Hi))
	case model.BitString:
		return "per.BitString"
	case model.Text:
		return "string"
	}
	return "[]" + goType(t.Item)
}

func integerType(t *model.Type) string {
	switch {
	case t.Extensible:
		return "int64"
	case t.Lo >= 0:
		return "uint" + width(bits.Len64(uint64(t.Hi)))
	}
	return "int" + width(1+bits.Len64(uint64(max(t.Hi, ^t.Lo))))
}

// width rounds a number of bits up to the size of a Go integer.
func width(n int) string { return fmt.Sprint(1 << bits.Len(uint(max(n, 8)-1))) }
