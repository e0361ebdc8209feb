package main

import (
	"fmt"
	"go/ast"
	"go/parser"
	"go/token"
	"go/types"
	"path/filepath"
	"strings"
)

// source is what a package's written files declare.
type source struct {
	Enums    []enum
	Messages []message

	name    string
	values  map[string][]value // the constants of each type
	written map[string]bool    // the methods, as "Type.method"; none of them is generated
}

func readPackage(dir string) (*source, error) {
	paths, err := filepath.Glob(filepath.Join(dir, "*.go"))
	if err != nil {
		return nil, err
	}
	p := &source{values: map[string][]value{}, written: map[string]bool{}}
	positions := token.NewFileSet()
	var documented []*ast.GenDecl
	for _, path := range paths {
		if strings.HasSuffix(path, "_gen.go") || strings.HasSuffix(path, "_test.go") {
			continue
		}
		file, err := parser.ParseFile(positions, path, nil, parser.ParseComments)
		if err != nil {
			return nil, err
		}
		p.name = file.Name.Name
		for _, decl := range file.Decls {
			switch d := decl.(type) {
			case *ast.FuncDecl:
				if d.Recv != nil {
					p.written[strings.TrimPrefix(types.ExprString(d.Recv.List[0].Type), "*")+"."+d.Name.Name] = true
				}
			case *ast.GenDecl:
				if d.Tok == token.CONST {
					p.addValues(d)
				} else if d.Tok == token.TYPE && d.Doc != nil {
					documented = append(documented, d)
				}
			}
		}
	}
	for _, d := range documented {
		if err := p.addType(d); err != nil {
			return nil, fmt.Errorf("%v: %w", positions.Position(d.Pos()), err)
		}
	}
	return p, nil
}

// addType follows the directive that ends a type's comment, if it has one.
func (p *source) addType(d *ast.GenDecl) error {
	last := d.Doc.List[len(d.Doc.List)-1]
	directive, ok := ast.ParseDirective(last.Slash, last.Text)
	if !ok || directive.Tool != "codec" {
		return nil
	}
	switch spec := d.Specs[0].(*ast.TypeSpec); directive.Name {
	case "enum":
		return p.addEnum(spec.Name.Name, directive.Args)
	case "message":
		return p.addMessage(spec, directive.Args)
	}
	return fmt.Errorf("%s must be //codec:enum or //codec:message", last.Text)
}
