package model

import (
	"math"
	"slices"
	"strings"

	"github.com/keyhop/keyhop/asn1/internal/syntax"
	"github.com/keyhop/keyhop/asn1/per"
)

// containers are the parameterised types that every 3GPP application protocol
// defines alike, and that the runtime implements.
var containers = map[string]per.Container{
	"ProtocolIE-Container":        per.IEContainer,
	"ProtocolExtensionContainer":  per.ExtensionContainer,
	"ProtocolIE-SingleContainer":  per.SingleContainer,
	"ProtocolIE-Single-Container": per.SingleContainer,
}

// object is an information object with the scope it was written in.
type object struct {
	settings syntax.Object
	scope    scope
	pos      syntax.Pos
}

// objects returns the members of an object set. Without a class, the set may
// only refer to other sets.
func (r *resolver) objects(class *syntax.Class, body []syntax.Token, s scope) (all []object) {
	for _, e := range class.ParseSet(body) {
		name, pos := e.Ref.Text, e.Ref.Pos
		if e.Object != nil {
			all = append(all, object{e.Object, s, body[0].Pos})
			continue
		}
		if b, ok := s.params[name]; ok && b.Set != nil {
			all = append(all, r.objects(class, b.Set, b.scope)...)
			continue
		}
		a := r.lookup(name, s, pos)
		if a.Body == nil {
			pos.Fail("%s is not an object or an object set", name)
		}
		inner := s.into(a, nil, pos)
		class := r.class(r.lookup(a.Governor.Ref, inner, a.Pos))
		if name[0] >= 'a' {
			all = append(all, object{class.ParseObject(a.Body), inner, a.Pos})
		} else {
			all = append(all, r.objects(class, a.Body, inner)...)
		}
	}
	return all
}

func (r *resolver) class(a *syntax.Assignment) *syntax.Class {
	if a.Class == nil {
		a.Pos.Fail("%s is not a class", a.Name)
	}
	return a.Class
}

func (r *resolver) code(o object, field string, most int64) int64 {
	n := r.integer(o.settings[field].Value, o.scope, o.pos)
	if n < 0 || n > most {
		o.pos.Fail("%s %d is outside 0..%d", field, n, most)
	}
	return n
}

func (o object) criticality() per.Criticality {
	name := o.settings["&criticality"].Value
	i := slices.Index([]string{"reject", "ignore", "notify"}, name)
	if i < 0 {
		o.pos.Fail("%q is not a criticality", name)
	}
	return per.Criticality(i)
}

// name is what a field that holds the object's value is called in ASN.1.
func (o object) name() string {
	if id := strings.TrimPrefix(o.settings["&id"].Value, "id-"); id != "" && id[0] > '9' {
		return id
	}
	return "value"
}

func (r *resolver) ie(o object, at site) *Field {
	typ := o.settings["&Value"].Type
	if typ == nil {
		typ = o.settings["&Extension"].Type
	}
	if typ == nil {
		o.pos.Fail("an IE has no type")
	}
	mandatory := o.settings["&presence"].Value == "mandatory"
	return &Field{
		Source: o.name(),
		Type:   r.use(typ, o.scope, site{at.owner, o.name()}),
		IE:     IE{ID: uint16(r.code(o, "&id", math.MaxUint16)), Criticality: o.criticality(), Mandatory: mandatory},
	}
}

func (r *resolver) containerSet(syn *syntax.Type, s scope) []object {
	if syn.Args[0].Set == nil {
		syn.Pos.Fail("%s takes an object set", syn.Ref)
	}
	return r.objects(new(syntax.Class), syn.Args[0].Set, s)
}

func (r *resolver) container(t *Type, c per.Container, syn *syntax.Type, s scope, at site, names namespace) {
	t.Kind, t.Container, t.HasExtra = IEs, c, true
	for _, o := range r.containerSet(syn, s) {
		f := r.ie(o, at)
		// An extension container may itself be absent, and a single one holds any one IE.
		f.IE.Mandatory = f.IE.Mandatory && c == per.IEContainer
		f.Name, f.Optional = names.reserve(goName(f.Source)), !f.IE.Mandatory
		t.Fields = append(t.Fields, f)
	}
	if len(t.Fields) > per.MaxIEs {
		syn.Pos.Fail("a container has %d IEs, at most %d allowed", len(t.Fields), per.MaxIEs)
	}
}

// itemIE makes a list of single containers a plain list, if their one IE is a
// struct that can keep what is unusual about its container.
func (r *resolver) itemIE(list *Type, item *syntax.Type, s scope, at site) bool {
	if c, ok := containers[item.Ref]; !ok || c != per.SingleContainer || len(item.Args) != 1 {
		return false
	}
	set := r.containerSet(item, s)
	if len(set) != 1 {
		return false
	}
	f := r.ie(set[0], at)
	base := f.Type.Base()
	if base.Kind != Sequence && base.Kind != Choice {
		return false
	}
	base.HasExtra = true
	list.Item, list.ItemIE = f.Type, &f.IE
	return true
}

// classField resolves CLASS.&field: the type of a value field, or an open type.
func (r *resolver) classField(t *Type, class *syntax.Assignment, syn *syntax.Type, s scope, at site) *Type {
	if fixed := r.class(class).Types[syn.ClassField]; fixed != nil {
		return r.build(t, fixed, s.into(class, nil, syn.Pos), at)
	}
	if syn.Constraint.Key != "" {
		names := newNamespace("Unknown")
		for _, o := range r.objects(class.Class, syn.Constraint.Set, s) {
			if typ := o.settings[syn.ClassField].Type; typ != nil {
				t.Fields = append(t.Fields, &Field{
					Name: names.reserve(goName(o.name())), Source: o.name(), Optional: true,
					Type: r.use(typ, o.scope, at), Key: r.code(o, "&id", math.MaxInt64),
				})
			}
		}
	}
	if t.Fields == nil {
		t.Kind, t.Hi = Octets, per.Unbounded
		return t
	}
	t.Kind, t.Key = Open, syn.Constraint.Key
	r.declare(t, at)
	return t
}

// findPDU looks for a CHOICE of SEQUENCE {procedureCode, criticality, value}. The
// runtime does the work of these types, so it also returns them to be left out.
func (r *resolver) findPDU(all []*syntax.Assignment) (*syntax.Assignment, map[*syntax.Assignment]bool) {
	for _, a := range all {
		if a.Type == nil || a.Type.Builtin != "CHOICE" {
			continue
		}
		framing := map[*syntax.Assignment]bool{a: true}
		for _, m := range a.Type.Members {
			kind := r.defined[a.Module.Name][m.Type.Ref]
			if kind != nil && kind.Type != nil && len(kind.Type.Members) == 3 {
				if value := kind.Type.Members[2].Type; value != nil && value.Constraint.Key == "procedureCode" {
					framing[kind] = true
				}
			}
		}
		if len(framing) > 1 && len(framing) == 1+len(a.Type.Members) {
			return a, framing
		}
	}
	return nil, nil
}

func (r *resolver) pdu(a *syntax.Assignment) *PDU {
	pdu := &PDU{Name: a.Name, Extensible: a.Type.Extensible}
	s := scope{module: a.Module}
	for kind, m := range a.Type.Members {
		pdu.Kinds = append(pdu.Kinds, m.Name)
		value := r.lookup(m.Type.Ref, s, a.Pos).Type.Members[2].Type
		for _, o := range r.objects(new(syntax.Class), value.Constraint.Set, s) {
			typ := o.settings[value.ClassField].Type
			if typ == nil {
				continue
			}
			t := r.named(r.lookup(typ.Ref, o.scope, typ.Pos))
			if t.Kind != Sequence || slices.ContainsFunc(pdu.Messages, func(m Message) bool { return m.Type == t }) {
				typ.Pos.Fail("the message %s must be a SEQUENCE that one procedure uses once", t.Source)
			}
			t.HasExtra = true
			pdu.Messages = append(pdu.Messages, Message{t, per.MessageInfo{
				Name: t.Source, Procedure: uint8(r.code(o, "&procedureCode", math.MaxUint8)),
				Kind: per.Kind(kind), Criticality: o.criticality(),
			}})
		}
	}
	return pdu
}
