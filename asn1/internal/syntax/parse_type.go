package syntax

func (p *parser) typ() *Type {
	if p.depth++; p.depth > maxNesting {
		p.pos.Fail("types are nested more than %d deep", maxNesting)
	}
	defer func() { p.depth-- }()
	t := &Type{Builtin: p.name()}
	t.Pos = p.pos
	switch t.Builtin {
	case "BOOLEAN", "NULL", "PrintableString", "VisibleString", "IA5String", "UTF8String", "UTCTime":
	case "OBJECT", "OCTET":
		t.Builtin += " " + p.name()
	case "BIT":
		t.Builtin += " " + p.name()
		fallthrough
	case "INTEGER", "ENUMERATED":
		if p.peek() == "{" {
			p.members(t, p.namedNumber)
		}
	case "CHOICE":
		p.members(t, p.component)
	case "SEQUENCE":
		if p.peek() != "{" {
			return p.sequenceOf(t)
		}
		p.members(t, p.component)
	case "SET", "REAL", "ANY", "EXTERNAL":
		p.pos.Fail("%s is not supported", t.Builtin)
	default:
		p.reference(t)
	}
	for p.peek() == "(" {
		p.constraint(&t.Constraint)
	}
	return t
}

func (p *parser) sequenceOf(t *Type) *Type {
	t.Builtin = "SEQUENCE OF"
	if p.accept("SIZE") {
		t.Constraint.Size = p.size()
	} else if p.peek() == "(" {
		p.constraint(&t.Constraint)
	}
	p.expect("OF")
	t.Item = p.typ()
	return t
}

func (p *parser) reference(t *Type) {
	t.Ref, t.Builtin = t.Builtin, ""
	if !isUpper(t.Ref[0]) {
		p.pos.Fail("found %q, expected a type", t.Ref)
	}
	if p.accept(".") {
		t.ClassField = p.next()
	} else if p.peek() == "{" {
		p.list(func() { t.Args = append(t.Args, p.arg()) })
	}
}

func (p *parser) arg() Arg {
	switch next := p.peek(); {
	case next == "{":
		return Arg{Set: p.braced()}
	case next != "" && isUpper(next[0]):
		return Arg{Type: p.typ()}
	}
	return Arg{Value: p.next()}
}

func (p *parser) members(t *Type, member func() Member) {
	additions, extending := 0, false
	add := func(grouped bool) {
		m := member()
		if extending {
			m.Addition, m.Grouped = additions, grouped
		}
		t.Members = append(t.Members, m)
	}
	p.list(func() {
		if p.accept("...") {
			t.Extensible, extending = true, !extending // a second marker returns to the root
			return
		}
		if extending {
			additions++
		}
		if !p.accept("[[") {
			add(false)
			return
		}
		if len(p.tokens) > 1 && p.tokens[1].Text == ":" { // a version number
			p.tokens = p.tokens[2:]
		}
		for add(true); p.accept(","); {
			add(true)
		}
		p.expect("]]")
	})
}

func (p *parser) namedNumber() Member {
	m := Member{Name: p.name()}
	if p.accept("(") {
		m.Number = p.next()
		p.expect(")")
	}
	return m
}

func (p *parser) component() Member {
	m := Member{Name: p.name()}
	if m.Name == "COMPONENTS" {
		p.pos.Fail("COMPONENTS OF is not supported")
	}
	m.Type = p.typ()
	m.Optional = p.accept("OPTIONAL")
	if p.accept("DEFAULT") {
		m.Optional, m.Default = true, p.next()
	}
	return m
}

func (p *parser) constraint(c *Constraint) {
	p.expect("(")
	switch {
	case p.accept("SIZE"):
		c.Size = p.size()
		if p.accept(",") {
			p.expect("...")
			c.Size.Extensible = true
		}
	case p.accept("CONTAINING"):
		c.Containing = p.typ()
	case p.accept("WITH"): // not visible to PER (X.691 10.3.9)
		p.expect("COMPONENTS")
		p.braced()
	case p.peek() == "{":
		c.Set = p.braced()
		if p.accept("{") {
			p.expect("@")
			p.accept(".")
			c.Key = p.name()
			p.expect("}")
		}
	default:
		c.Value = p.ranges()
	}
	p.expect(")")
}

func (p *parser) size() Ranges {
	p.expect("(")
	r := p.ranges()
	p.expect(")")
	return r
}

func (p *parser) ranges() Ranges {
	r := Ranges{Bounds: p.union()}
	if r.Extensible = p.accept(","); r.Extensible {
		p.expect("...")
		if p.accept(",") {
			p.union() // additions do not change the encoding
		}
	}
	return r
}

func (p *parser) union() (bounds [][2]string) {
	for more := true; more; more = p.accept("|") {
		lo := p.next()
		hi := lo
		if p.accept("..") {
			hi = p.next()
		}
		bounds = append(bounds, [2]string{lo, hi})
	}
	return bounds
}
