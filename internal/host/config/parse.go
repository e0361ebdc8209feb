package config

import (
	"bytes"
	"cmp"
	"errors"
	"io"
	"slices"
	"strings"

	"go.yaml.in/yaml/v4"

	"github.com/keyhop/keyhop/internal/node/textfile"
)

// Parse reads one YAML document. name is the file that errors cite.
func Parse(name string, data []byte) (*Value, error) {
	file := Position{File: name}
	if len(data) > maxFileSize {
		return nil, file.Errorf("the file is larger than %d KiB", maxFileSize>>10)
	}
	text, err := textfile.ReadAll(bytes.NewReader(data), maxFileSize)
	if err := cmp.Or(err, textfile.Check(text)); err != nil {
		return nil, file.Errorf("%v", err)
	}
	b := builder{file: name, anchors: map[*yaml.Node]bool{}}
	v := &Value{Position: file}
	for documents := yaml.NewDecoder(bytes.NewReader(text)); ; {
		var document yaml.Node
		if err := documents.Decode(&document); errors.Is(err, io.EOF) {
			return v, nil
		} else if err != nil {
			return nil, syntaxError(name, text, err)
		}
		next, err := b.build(document.Content[0], 0)
		switch {
		case err != nil:
			return nil, err
		case next.Kind == Null:
		case v.Kind != Null:
			return nil, next.Errorf("a second YAML document starts here; a file holds one")
		default:
			v = next
		}
	}
}

// syntaxError says what the library found, in plainer words for the common mistakes.
func syntaxError(file string, text []byte, err error) error {
	syntax, ok := errors.AsType[*yaml.LoadError](err)
	if !ok {
		return Position{File: file}.Errorf("the file is not valid YAML")
	}
	at, message := Position{file, syntax.Mark.Line}, syntax.Message
	lines := bytes.Split(bytes.TrimSuffix(text, []byte("\n")), []byte("\n"))
	switch {
	case strings.HasPrefix(message, "unknown anchor"):
		return noAnchor(at, strings.Split(message, "'")[1])
	case strings.Contains(message, "max depth"):
		return tooDeep(at)
	case at.Line < 1 || at.Line > len(lines) || strings.Contains(message, "could not find expected"):
		at.Line = cmp.Or(syntax.ContextMark.Line, at.Line) // where the thing that never ended began
	case bytes.HasPrefix(bytes.TrimLeft(lines[at.Line-1], " "), []byte("\t")):
		message = "YAML is indented with spaces, not tabs"
	}
	return at.Errorf("not valid YAML: %s", strings.TrimSpace(message))
}

func noAnchor(at Position, alias string) error {
	return at.Errorf("the alias %s has no anchor before it", quote(alias))
}

func tooDeep(at Position) error { return at.Errorf("nested more than %d deep", maxDepth) }

// builder turns the library's nodes into Values. It expands each alias, within the limits.
type builder struct {
	file          string
	anchors       map[*yaml.Node]bool // those that have ended, so that none can hold its own alias
	line          int                 // the furthest yet, which within an expansion is the alias's
	values, bytes int
}

func (b *builder) build(n *yaml.Node, depth int) (*Value, error) {
	v := &Value{Position: Position{b.file, n.Line}}
	b.line, b.values, b.bytes = max(b.line, n.Line), b.values+1, b.bytes+len(n.Value)
	if n.Anchor != "" {
		defer func() { b.anchors[n] = true }()
	}
	switch at := (Position{b.file, b.line}); {
	case depth > maxDepth:
		return nil, tooDeep(at)
	case b.values > maxValues || b.bytes > maxExpansion:
		return nil, at.Errorf("more than %d values or %d MiB, with aliases expanded", maxValues, maxExpansion>>20)
	case n.Kind == yaml.AliasNode && !b.anchors[n.Alias]:
		return nil, noAnchor(at, n.Value)
	case n.Kind == yaml.AliasNode:
		return b.build(n.Alias, depth)
	case n.Kind == yaml.MappingNode:
		return b.mapping(v, n.Content, depth)
	case n.Kind == yaml.SequenceNode:
		v.Kind = List
		for _, item := range n.Content {
			built, err := b.build(item, depth+1)
			if err != nil {
				return nil, err
			}
			v.Items = append(v.Items, built)
		}
	case n.ShortTag() != "!!null": // what YAML takes for a number or a truth value stays as it was written
		v.Kind, v.Text = Scalar, n.Value
	}
	return v, nil
}

func (b *builder) mapping(v *Value, nodes []*yaml.Node, depth int) (*Value, error) {
	v.Kind = Mapping
	lines := map[string]int{}
	var merged []*Value
	for pair := range slices.Chunk(nodes, 2) {
		key, err := b.build(pair[0], depth+1)
		if err != nil {
			return nil, err
		}
		value, err := b.build(pair[1], depth+1)
		switch first, repeated := lines[canonical(key.Text)]; {
		case err != nil:
			return nil, err
		case pair[0].ShortTag() == "!!merge" && value.Kind == List:
			merged = append(merged, value.Items...)
		case pair[0].ShortTag() == "!!merge":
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
