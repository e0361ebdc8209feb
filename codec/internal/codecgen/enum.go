package main

import (
	"cmp"
	"fmt"
	"go/ast"
	"go/types"
	"strings"
	"text/template"
)

// enum is a type with the directive "//codec:enum [cause|number]".
type enum struct {
	Type   string
	Values []value
	Style  *style // nil if String is written by hand
}

// value is a constant and its text: its line comment, or else its name.
type value struct{ Constant, Text string }

// style has the expressions that String returns for a value with a name, and for one without.
type style struct{ Named, Unnamed string }

var styles = map[string]*style{
	"":       {`name`, `fmt.Sprintf("unassigned (%d)", v)`},
	"cause":  {`fmt.Sprintf("#%d %s", v, name)`, `fmt.Sprintf("#%d", v)`},
	"number": {`name`, `fmt.Sprintf("%d", v)`},
}

func (p *source) addValues(d *ast.GenDecl) {
	var typeName string
	for _, spec := range d.Specs {
		s := spec.(*ast.ValueSpec)
		if s.Values != nil { // a constant without a value has the type of the one before it
			typeName = types.ExprString(s.Type)
		}
		name := s.Names[0].Name
		p.values[typeName] = append(p.values[typeName], value{name, cmp.Or(strings.TrimSpace(s.Comment.Text()), name)})
	}
}

func (p *source) addEnum(name, styleName string) error {
	e := enum{name, p.values[name], styles[styleName]}
	if e.Style == nil {
		return fmt.Errorf("style %q must be cause, number or left out", styleName)
	}
	if p.written[name+".String"] {
		e.Style = nil
	}
	p.Enums = append(p.Enums, e)
	return nil
}

var namesFile = template.Must(template.New("").Parse(`
import "fmt"
{{range .Enums}}
// name returns the text of v, or "" if v is not one of the constants.
func (v {{.Type}}) name() string {
	switch v {
	{{- range .Values}}
	case {{.Constant}}:
		return {{printf "%q" .Text}}
	{{- end}}
	}
	return ""
}
{{if .Style}}
func (v {{.Type}}) String() string {
	if name := v.name(); name != "" {
		return {{.Style.Named}}
	}
	return {{.Style.Unnamed}}
}
{{end}}{{end}}`))
