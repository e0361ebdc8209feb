package config

import (
	"errors"
	"slices"
	"strings"

	"github.com/goccy/go-yaml"
	"github.com/goccy/go-yaml/ast"
	"github.com/goccy/go-yaml/lexer"
	"github.com/goccy/go-yaml/parser"
	"github.com/goccy/go-yaml/token"

	"github.com/keyhop/keyhop/internal/node/textfile"
)

// Parse reads one YAML document. name is the file that errors cite.
func Parse(name string, data []byte) (v *Value, err error) {
	file := Position{File: name}
	if len(data) > maxFileSize {
		return nil, file.Errorf("the file is larger than %d KiB", maxFileSize>>10)
	}
	text, err := textfile.Decode(data)
	if err != nil {
		return nil, file.Errorf("%v", err)
	}
	defer func() {
		if recover() != nil { // the YAML library indexes past the end of some broken input
			v, err = nil, file.Errorf("the file is not valid YAML")
		}
	}()
	tokens := lexer.Tokenize(hideColons(text))
	if err := checkShape(name, tokens); err != nil {
		return nil, err
	}
	parsed, err := parser.Parse(tokens, 0, parser.AllowDuplicateMapKey())
	if err != nil {
		return nil, syntaxError(name, err)
	}
	b := builder{file: name, anchors: map[string]anchor{}}
	v = &Value{Position: file}
	for _, doc := range parsed.Docs {
		if doc.Body == nil || doc.Body.Type() == ast.DirectiveType {
			continue
		}
		if v.Kind != Null {
			return nil, b.at(doc.Body).Errorf("a second YAML document starts here; a file holds one")
		}
		if v, err = b.build(doc.Body, 0); err != nil {
			return nil, err
		}
	}
	return v, nil
}

// hiddenColon is a code point that Unicode reserves for such private use.
const hiddenColon = "\ufdd0"

// hideColons replaces the colons that YAML reads as text. The lexer would
// otherwise split the address in {mmes: [10.0.0.1:36412]} into a key and a value.
func hideColons(text []byte) string {
	var b strings.Builder
	for i, c := range text {
		if c == ':' && i+1 < len(text) && !strings.ContainsRune(" \t\n,[]{}", rune(text[i+1])) &&
			(i == 0 || !strings.ContainsRune(`"']}`, rune(text[i-1]))) {
			b.WriteString(hiddenColon)
		} else {
			b.WriteByte(c)
		}
	}
	return b.String()
}

// syntaxError leaves out the source lines that the library's own text shows.
func syntaxError(file string, err error) error {
	var syntax yaml.Error
	if !errors.As(err, &syntax) || syntax.GetToken() == nil {
		return Position{File: file}.Errorf("the file is not valid YAML")
	}
	message := strings.ReplaceAll(syntax.GetMessage(), hiddenColon, ":")
	if strings.Contains(message, "\t") {
		message = "YAML is indented with spaces, not tabs"
	}
	return Position{file, syntax.GetToken().Position.Line}.Errorf("not valid YAML: %s", message)
}

// checkShape refuses what would cost the parser more than its size.
func checkShape(file string, tokens token.Tokens) error {
	type level struct{ column, keys int }
	var blocks []level
	flow, keyColumn := 0, 0
	for i, t := range tokens {
		if i == 0 || t.Position.Line != tokens[i-1].Position.Line || tokens[i-1].Type == token.SequenceEntryType {
			keyColumn = t.Position.Column
		}
		switch t.Type {
		case token.SequenceStartType, token.MappingStartType:
			flow++
		case token.SequenceEndType, token.MappingEndType:
			flow = max(flow-1, 0)
		case token.SequenceEntryType, token.MappingKeyType, token.MappingValueType:
			if flow > 0 {
				continue
			}
			column := t.Position.Column
			if t.Type == token.MappingValueType {
				column = keyColumn
			}
			blocks = slices.DeleteFunc(blocks, func(l level) bool { return l.column > column })
			if len(blocks) == 0 || blocks[len(blocks)-1].column < column {
				blocks = append(blocks, level{column: column})
			}
			if t.Type == token.MappingValueType {
				blocks[len(blocks)-1].keys++
			}
		}
		at := Position{file, t.Position.Line}
		if flow+len(blocks) > maxDepth {
			return at.Errorf("nested more than %d deep", maxDepth)
		}
		if len(blocks) > 0 && blocks[len(blocks)-1].keys > maxKeys {
			return at.Errorf("more than %d keys in one mapping", maxKeys)
		}
	}
	return nil
}

// cost is the size of a document with its aliases expanded.
type cost struct{ values, bytes int }

type anchor struct {
	value  *Value
	cost   cost
	height int
}

type builder struct {
	file    string
	anchors map[string]anchor
	spent   cost
	deepest int
}

func (b *builder) at(n ast.Node) Position { return Position{b.file, n.GetToken().Position.Line} }

func (b *builder) spend(at Position, c cost, depth int) error {
	b.spent = cost{b.spent.values + c.values, b.spent.bytes + c.bytes}
	b.deepest = max(b.deepest, depth)
	switch {
	case depth > maxDepth:
		return at.Errorf("nested more than %d deep", maxDepth)
	case b.spent.values > maxValues || b.spent.bytes > maxExpansion:
		return at.Errorf("more than %d values or %d MiB, with aliases expanded", maxValues, maxExpansion>>20)
	}
	return nil
}

func (b *builder) build(n ast.Node, depth int) (*Value, error) {
	v := &Value{Position: b.at(n)}
	if err := b.spend(v.Position, cost{1, len(n.GetToken().Value)}, depth); err != nil {
		return nil, err
	}
	switch n := n.(type) {
	case *ast.NullNode:
	case *ast.TagNode:
		return b.build(n.Value, depth+1)
	case *ast.MappingKeyNode:
		return b.build(n.Value, depth+1)
	case *ast.AnchorNode:
		return b.define(n, depth)
	case *ast.AliasNode:
		a, ok := b.anchors[n.Value.GetToken().Value]
		if !ok {
			return nil, v.Errorf("the alias %s has no anchor before it", quote(n.Value.GetToken().Value))
		}
		return a.value, b.spend(v.Position, a.cost, depth+a.height)
	case *ast.SequenceNode:
		v.Kind = List
		for _, item := range n.Values {
			built, err := b.build(item, depth+1)
			if err != nil {
				return nil, err
			}
			v.Items = append(v.Items, built)
		}
	case *ast.MappingNode:
		return b.mapping(v, n.Values, depth)
	case *ast.MappingValueNode:
		return b.mapping(v, []*ast.MappingValueNode{n}, depth)
	case *ast.LiteralNode:
		return b.build(n.Value, depth)
	case *ast.StringNode:
		v.Kind, v.Text = Scalar, strings.ReplaceAll(n.Value, hiddenColon, ":")
	default: // what YAML takes for a number or a truth value stays as it was written
		v.Kind, v.Text = Scalar, n.GetToken().Value
	}
	return v, nil
}

func (b *builder) define(n *ast.AnchorNode, depth int) (*Value, error) {
	before, deepest := b.spent, b.deepest
	b.deepest = depth
	v, err := b.build(n.Value, depth+1)
	c := cost{b.spent.values - before.values, b.spent.bytes - before.bytes}
	b.anchors[n.Name.GetToken().Value] = anchor{v, c, b.deepest - depth}
	b.deepest = max(b.deepest, deepest)
	return v, err
}

func (b *builder) mapping(v *Value, pairs []*ast.MappingValueNode, depth int) (*Value, error) {
	v.Kind = Mapping
	lines := map[string]int{}
	var merged []*Value
	for _, pair := range pairs {
		key, err := b.build(pair.Key, depth+1)
		if err != nil {
			return nil, err
		}
		value, err := b.build(pair.Value, depth+1)
		switch first, repeated := lines[canonical(key.Text)]; {
		case err != nil:
			return nil, err
		case pair.Key.IsMergeKey() && value.Kind == List:
			merged = append(merged, value.Items...)
		case pair.Key.IsMergeKey():
			merged = append(merged, value)
		case key.Kind != Scalar:
			return nil, key.Errorf("a key must be a word")
		case repeated:
			return nil, key.Errorf("%s was already set on line %d", quote(key.Text), first)
		default:
			lines[canonical(key.Text)] = key.Line
			v.Entries = append(v.Entries, Entry{key.Text, value, key.Position})
		}
	}
	for _, m := range merged {
		if m.Kind != Mapping {
			return nil, m.Errorf("<< can merge only mappings")
		}
		for _, e := range m.Entries {
			if _, set := lines[canonical(e.Key)]; !set {
				lines[canonical(e.Key)] = e.Line
				v.Entries = append(v.Entries, e)
			}
		}
	}
	if len(v.Entries) > maxKeys {
		return nil, v.Errorf("more than %d keys in one mapping", maxKeys)
	}
	return v, nil
}
