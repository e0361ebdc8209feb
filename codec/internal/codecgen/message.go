package main

import (
	"cmp"
	"fmt"
	"go/ast"
	"reflect"
	"regexp"
	"strings"
	"text/template"
)

// message is a struct with the directive "//codec:message NUMBER DIRECTION NAME".
type message struct {
	Type, Number, Directions, Name string

	Rows         []string // the statements of its table method
	WrittenTable bool
}

var (
	messageDirective = regexp.MustCompile(`^(0x[0-9a-f]+) (uplink|downlink|both) (.+)$`)
	directions       = map[string]string{"uplink": "nas.Uplink", "downlink": "nas.Downlink", "both": "nas.Uplink, nas.Downlink"}

	// An ie tag has the columns of the specification's table: the IEI if there is one, the type and the format.
	ieTag = regexp.MustCompile(`^(?:(0x[0-9a-f]{2}) )?(\w+) (\w+)(, spare)?$`)
)

func (p *source) addMessage(spec *ast.TypeSpec, directive string) error {
	words := messageDirective.FindStringSubmatch(directive)
	body, isStruct := spec.Type.(*ast.StructType)
	if words == nil || !isStruct {
		return fmt.Errorf("%s must be a struct under a line such as //codec:message 0x41 uplink Attach request", spec.Name)
	}
	m := message{Type: spec.Name.Name, Number: words[1], Directions: directions[words[2]], Name: words[3]}
	for _, other := range p.Messages {
		if other.Number == m.Number && (strings.Contains(other.Directions, m.Directions) || strings.Contains(m.Directions, other.Directions)) {
			return fmt.Errorf("%s has the number and direction of %s", m.Type, other.Type)
		}
	}
	m.WrittenTable = p.written[m.Type+".table"]
	for _, field := range body.Fields.List {
		// The embedded fields are the header and nas.Extra, which have no row.
		if m.WrittenTable || field.Names == nil {
			continue
		}
		if err := m.addRow(field); err != nil {
			return err
		}
	}
	p.Messages = append(p.Messages, m)
	return nil
}

func (m *message) addRow(field *ast.Field) error {
	var tag reflect.StructTag
	if field.Tag != nil {
		tag = reflect.StructTag(strings.Trim(field.Tag.Value, "`"))
	}
	name, words := field.Names[0].Name, ieTag.FindStringSubmatch(tag.Get("ie"))
	if words == nil || len(field.Names) > 1 {
		return fmt.Errorf(`%s.%s needs a line of its own with a tag such as ie:"emmCause V" or ie:"0x16 optTimer TLV"`, m.Type, name)
	}
	iei, ieType, format, spare := words[1], words[2], words[3], words[4]
	if iei != "" {
		iei += ", "
	}
	m.Rows = append(m.Rows, fmt.Sprintf("%s.%s(w, %s%q, &m.%s)", ieType, format, iei, cmp.Or(tag.Get("name"), snakeCase(name)), name))
	if spare != "" {
		m.Rows = append(m.Rows, "ie.Spare(w)")
	}
	return nil
}

var (
	wordEnd   = regexp.MustCompile(`([a-z0-9])([A-Z])`)
	wordStart = regexp.MustCompile(`([A-Z])([A-Z][a-z])`)
)

// snakeCase turns UENetworkCapability into ue_network_capability, and QoS into qos.
func snakeCase(name string) string {
	name = wordEnd.ReplaceAllString(strings.ReplaceAll(name, "QoS", "Qos"), "${1}_$2")
	return strings.ToLower(wordStart.ReplaceAllString(name, "${1}_$2"))
}

// Constant names m's message type. Where the two directions have a struct each
// for one number, they share the constant of the shorter name.
func (p *source) Constant(m message) string {
	for _, other := range p.Messages {
		if other.Number == m.Number && len(other.Type) < len(m.Type) {
			return "Type" + other.Type
		}
	}
	return "Type" + m.Type
}

var messagesFile = template.Must(template.New("").Parse(`
import (
	"github.com/keyhop/keyhop/codec/nas"
	"github.com/keyhop/keyhop/codec/nas/internal/ie"
)

// The message types.
const (
{{- range .Messages}}{{if eq ($.Constant .) (print "Type" .Type)}}
	Type{{.Type}} MessageType = {{.Number}}
{{- end}}{{end}}
)

func init() {
{{- range .Messages}}
	register({{printf "%q" .Name}}, func() Message { return new({{.Type}}) }, {{.Directions}})
{{- end}}
}
{{range .Messages}}
// MessageType returns {{$.Constant .}}.
func (*{{.Type}}) MessageType() MessageType { return {{$.Constant .}} }
{{if not .WrittenTable}}
func (m *{{.Type}}) table(w *ie.Walker) {
{{- range .Rows}}
	{{.}}
{{- end}}
}
{{end}}{{end}}`))
