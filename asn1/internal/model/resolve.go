package model

import (
	"strconv"
	"strings"

	"github.com/keyhop/keyhop/asn1/internal/syntax"
)

// maxIndirection bounds chains of references and instantiations, so that a
// circular definition is an error.
const maxIndirection = 64

type resolver struct {
	defined map[string]map[string]*syntax.Assignment // by module and name
	names   namespace
	types   map[*syntax.Assignment]*Type
	started map[*Type]bool
	inline  map[*Type][]*Type // by the named type that they are in
	shared  map[string]*Type  // instances and contained types, by wanted name
	out     Package
}

// scope gives meaning to the names in a piece of syntax.
type scope struct {
	module *syntax.Module
	params map[string]binding
	depth  int
}

// binding is an actual parameter or an object's setting, with the scope it was written in.
type binding struct {
	syntax.Arg
	scope scope
}

// site is where a type is written, which is what names an inline type.
type site struct {
	owner *Type
	field string // in ASN.1
}

// Resolve builds the package that the modules define together.
func Resolve(modules []*syntax.Module) (_ *Package, err error) {
	defer syntax.Catch(&err)
	r := &resolver{
		defined: map[string]map[string]*syntax.Assignment{}, names: packageNames(),
		types: map[*syntax.Assignment]*Type{}, started: map[*Type]bool{},
		inline: map[*Type][]*Type{}, shared: map[string]*Type{},
	}
	var all []*syntax.Assignment
	for _, m := range modules {
		r.defined[m.Name] = map[string]*syntax.Assignment{}
		for _, a := range m.Assignments {
			if r.defined[m.Name][a.Name] != nil {
				a.Pos.Fail("%s is defined twice", a.Name)
			}
			r.defined[m.Name][a.Name] = a
		}
		all = append(all, m.Assignments...)
	}
	pdu, framing := r.findPDU(all)
	var named []*syntax.Assignment
	for _, a := range all {
		if a.Type != nil && a.Params == nil && !framing[a] {
			r.types[a] = &Type{Name: r.names.reserve(goName(a.Name)), Source: a.Name}
			named = append(named, a)
		}
	}
	for _, a := range all {
		r.constant(a)
	}
	for _, a := range named {
		r.named(a)
	}
	if pdu != nil {
		r.out.PDU = r.pdu(pdu)
	}
	for _, a := range named {
		r.emit(r.types[a])
	}
	for _, t := range r.out.Types { // last, so that constants never take a type's name
		for i, c := range t.Constants {
			t.Constants[i].Name = r.names.reserve(t.Name + c.Name)
		}
	}
	return &r.out, nil
}

func (r *resolver) emit(t *Type) {
	r.out.Types = append(r.out.Types, t)
	for _, inner := range r.inline[t] {
		r.emit(inner)
	}
}

func (r *resolver) constant(a *syntax.Assignment) {
	if a.Value == "" {
		return
	}
	name := goName(a.Name)
	if rest, ok := strings.CutPrefix(a.Name, "id-"); ok {
		name = "ID" + goName(rest)
	}
	value := r.integer(a.Value, scope{module: a.Module}, a.Pos)
	r.out.Constants = append(r.out.Constants, Constant{r.names.reserve(name), value})
}

func (r *resolver) lookup(name string, s scope, pos syntax.Pos) *syntax.Assignment {
	if a := r.defined[s.module.Name][name]; a != nil {
		return a
	}
	from, imported := s.module.Imports[name]
	if !imported {
		pos.Fail("%s is neither defined nor imported", name)
	}
	a := r.defined[from][name]
	if a == nil {
		pos.Fail("%s is imported from %s, which is missing or does not define it", name, from)
	}
	return a
}

// into returns the scope of an assignment that s refers to.
func (s scope) into(a *syntax.Assignment, args []syntax.Arg, pos syntax.Pos) scope {
	if s.depth == maxIndirection {
		pos.Fail("%s is defined in terms of itself", a.Name)
	}
	if len(args) != len(a.Params) {
		pos.Fail("%s takes %d parameters, not %d", a.Name, len(a.Params), len(args))
	}
	inner := scope{a.Module, map[string]binding{}, s.depth + 1}
	for i, param := range a.Params {
		inner.params[param] = binding{args[i], s}
	}
	return inner
}

func (r *resolver) integer(value string, s scope, pos syntax.Pos) int64 {
	n, err := strconv.ParseInt(value, 10, 64)
	switch b, bound := s.params[value]; {
	case err == nil:
		return n
	case value == "" || value[0] < 'a':
		pos.Fail("found %q, expected an integer of at most 64 bits", value)
	case bound:
		return r.integer(b.Value, b.scope, pos)
	}
	a := r.lookup(value, s, pos)
	return r.integer(a.Value, s.into(a, nil, pos), a.Pos)
}

// named returns the type that an assignment defines. It is still incomplete if
// it is recursive.
func (r *resolver) named(a *syntax.Assignment) *Type {
	t := r.types[a]
	if t == nil {
		a.Pos.Fail("%s cannot be used as a type", a.Name)
	}
	if !r.started[t] {
		r.started[t] = true
		r.define(t, a.Type, scope{module: a.Module})
	}
	return t
}

// define fills in a type that has its name already.
func (r *resolver) define(t *Type, syn *syntax.Type, s scope) {
	other := r.build(t, syn, s, site{owner: t})
	if other == t {
		return
	}
	if other.Base() == t {
		syn.Pos.Fail("%s is defined in terms of itself", t.Source)
	}
	t.Kind, t.Item = Alias, other
}

// use resolves a type that is written inside another.
func (r *resolver) use(syn *syntax.Type, s scope, at site) *Type {
	return r.build(&Type{Inline: true}, syn, s, at)
}

// declare names an inline type that Go cannot spell out in place.
func (r *resolver) declare(t *Type, at site) {
	if t.Name == "" {
		t.Name = r.names.reserve(at.owner.Name + goName(at.field))
		t.Source = at.owner.Source + "." + at.field
		r.inline[at.owner] = append(r.inline[at.owner], t)
	}
}

// share returns the type that all users of one construction have in common.
func (r *resolver) share(name, source string, at site, define func(*Type)) *Type {
	t := r.shared[name]
	if t == nil {
		t = &Type{Name: r.names.reserve(name), Source: source, Inline: true}
		r.shared[name] = t
		r.inline[at.owner] = append(r.inline[at.owner], t)
		define(t)
	}
	return t
}
