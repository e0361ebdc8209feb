package model

import (
	"math"
	"slices"

	"github.com/keyhop/keyhop/asn1/internal/syntax"
	"github.com/keyhop/keyhop/asn1/per"
)

func (r *resolver) structure(t *Type, syn *syntax.Type, s scope, at site) {
	t.Kind, t.HasExtra = Sequence, syn.Extensible
	switch {
	case syn.Builtin == "CHOICE":
		t.Kind = Choice
		if len(syn.Members) == 0 || syn.Members[0].Addition > 0 {
			syn.Pos.Fail("CHOICE has no alternatives")
		}
	case t.Name == "" && len(syn.Members) == 0 && !syn.Extensible:
		t.Kind = Null
		return
	}
	r.declare(t, at)
	names, optional := fieldNames(), map[int]int{}
	for _, m := range syn.Members {
		f := &Field{Source: m.Name, Optional: m.Optional, Default: m.Default, Addition: m.Addition, Grouped: m.Grouped}
		here := site{at.owner, m.Name}
		container, isContainer := containers[m.Type.Ref]
		switch {
		case isContainer && container != per.SingleContainer && t.Kind == Sequence && m.Addition == 0 && len(m.Type.Args) == 1:
			f.Name, f.Flat, f.Type = "Extra", true, &Type{}
			if slices.ContainsFunc(t.Fields, func(f *Field) bool { return f.Flat }) {
				f.Name = names.reserve(goName(m.Name) + "Extra")
			}
			r.container(f.Type, container, m.Type, s, here, names)
			t.HasExtra = true
		case t.Kind == Sequence && isFlag(m):
			f.Name, f.Flag, f.Type = names.reserve(goName(m.Name)), m.Type.Members[0].Name, &Type{Kind: Null}
		default:
			f.Name, f.Type = names.reserve(goName(m.Name)), r.use(m.Type, s, here)
		}
		if f.Type.Kind == Open && !t.selects(f) {
			m.Type.Pos.Fail("the open type %s must be a mandatory component that follows its integer key", m.Name)
		}
		if f.Optional {
			if optional[f.Addition]++; optional[f.Addition] > per.MaxOptional {
				m.Type.Pos.Fail("%s is one more than the %d optional components allowed", m.Name, per.MaxOptional)
			}
		}
		t.Fields = append(t.Fields, f)
	}
}

// selects reports whether t has the key of an open type, and points f at it.
func (t *Type) selects(f *Field) bool {
	for _, key := range t.Fields {
		if key.Source == f.Type.Key && key.Type.Base().Kind == Int && !key.Optional {
			f.Type.Key = key.Name
			return t.Kind == Sequence && !f.Optional && f.Addition == 0
		}
	}
	return false
}

func isFlag(m syntax.Member) bool {
	return m.Optional && m.Default == "" && m.Type.Builtin == "ENUMERATED" && len(m.Type.Members) == 1 && !m.Type.Extensible
}

func (r *resolver) list(t *Type, syn *syntax.Type, s scope, at site) {
	t.Kind = List
	r.size(t, syn, s)
	if at.field == "" {
		at.field = "item"
	}
	if !r.itemIE(t, syn.Item, s, at) {
		t.Item = r.use(syn.Item, s, at)
	}
	// Unnamed, a list of small numbers would be a []byte and pass for an OCTET STRING.
	if item := t.Item; item.Kind == Int && !item.Extensible && item.Lo >= 0 && item.Hi <= math.MaxUint8 || item.Kind == Bits && item.Hi <= 8 {
		r.declare(item, at)
	}
}
