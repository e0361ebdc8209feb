package scenario

import (
	"flag"
	"fmt"
	"go/ast"
	"go/parser"
	"go/token"
	"go/types"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/keyhop/keyhop/internal/testkit/must"
)

var update = flag.Bool("update", false, "write events.txt from the source")

// composed has the events whose names are put together, by the expression that does it.
var composed = map[string]string{
	`r.Name + "-failed"`:          "attach-failed detach-failed location-update-failed routing-area-update-failed service-failed",
	`r.Name + "-rejected"`:        "attach-rejected detach-rejected location-update-rejected routing-area-update-rejected service-rejected",
	`name + "-rejected"`:          "pdp-rejected",
	`t.name() + "-failed"`:        "pdn-connectivity-failed pdn-disconnect-failed resource-allocation-failed resource-modification-failed",
	`"call-" + string(c.outcome)`: "call-ended call-failed call-dropped",
	`setting + "-fallback"`:       "next-hop-fallback termination-auth-fallback inter-rat-keys-fallback",
	`event + "-" + result`: "attach-failed attach-rejected location-update-failed location-update-rejected routing-area-update-failed " +
		"routing-area-update-rejected tracking-area-update-failed tracking-area-update-rejected",
}

// linkedBy has the kinds of node that link each folder. Every kind links any other.
var linkedBy = map[string]string{
	"nf/enb": "enb", "nf/rnc": "rnc", "nf/ue": "ue intruder", "nf/mme": "mme", "nf/msc": "msc", "nf/sgsn": "sgsn", "nf/vlr": "mme msc",
	"nf/hss": "hss mme msc sgsn", "nf/gw": "gw mme sgsn", "nf/shared": "mme msc sgsn", "lab/intruder": "intruder",
}

// sourceFile is a file of a node, or of the lab that logs in a node's name.
type sourceFile struct {
	*ast.File
	kinds []string
}

// qualified keeps apart the unexported functions of different packages.
func (f sourceFile) qualified(function string) string {
	if token.IsExported(function) {
		return function
	}
	return f.Name.Name + "." + function
}

func readSource(t *testing.T) (files []sourceFile) {
	ofNodes := regexp.MustCompile(`^(nf/|iface/|mechanism/|node/|host/|lab/intruder/|lab/[^/]*$)`)
	must.Succeed(t, filepath.WalkDir("../..", func(path string, _ fs.DirEntry, err error) error {
		name := strings.TrimPrefix(path, "../../")
		if err != nil || !ofNodes.MatchString(name) || !strings.HasSuffix(name, ".go") || strings.HasSuffix(name, "_test.go") {
			return err
		}
		kinds, ok := linkedBy[strings.Join(strings.Split(name, "/")[:2], "/")]
		if !ok {
			kinds = everyKind
		}
		file, err := parser.ParseFile(token.NewFileSet(), path, nil, parser.SkipObjectResolution)
		files = append(files, sourceFile{file, strings.Fields(kinds)})
		return err
	}))
	return files
}

// scan finds what the source logs. A function that hands a parameter to a logger is a logger too.
type scan struct {
	t         *testing.T
	loggers   map[string]int // the argument that is the event, by the function's name
	constants map[string]string
	kinds     map[string][]string
	fields    map[string]bool
}

var (
	eventName = regexp.MustCompile(`^[a-z][a-z0-9-]*$`)
	fieldName = regexp.MustCompile(`^[a-z][a-z0-9_-]*$`)
)

func text(e ast.Expr) (s string) {
	if literal, ok := e.(*ast.BasicLit); ok && literal.Kind == token.STRING {
		s, _ = strconv.Unquote(literal.Value)
	}
	return s
}

func lastName(e ast.Expr) string {
	name := types.ExprString(e)
	return name[strings.LastIndex(name, ".")+1:]
}

func (s *scan) visit(file sourceFile, parameters []string, function string, n ast.Node) {
	switch n := n.(type) {
	case *ast.ValueSpec:
		for i, value := range n.Values {
			if text(value) != "" {
				s.constants[n.Names[i].Name] = text(value)
			}
		}
	case *ast.CompositeLit:
		if n.Type != nil && types.ExprString(n.Type) == "[]any" {
			s.noteFields(n.Elts)
		}
	case *ast.KeyValueExpr:
		if types.ExprString(n.Key) == "Key" {
			s.noteFields([]ast.Expr{n.Value})
		}
	case *ast.CallExpr:
		callee := types.ExprString(n.Fun)
		at, logs := s.loggers[file.qualified(lastName(n.Fun))]
		switch callee {
		case "event.New":
			at, logs = 2, true
		case "cause.Error":
			logs = false
		}
		switch {
		case logs && at < len(n.Args):
			s.noteEvent(file, n.Args[at], parameters, function)
			s.noteFields(n.Args[at+1:])
		case callee == "append", strings.HasPrefix(callee, "slog."), strings.HasSuffix(callee, ".With"), strings.HasSuffix(strings.ToLower(callee), "discard"):
			s.noteFields(n.Args)
		}
	}
}

func (s *scan) noteEvent(file sourceFile, e ast.Expr, parameters []string, function string) {
	names := []string{text(e)}
	switch source := types.ExprString(e); e.(type) {
	case *ast.BinaryExpr:
		if names = strings.Fields(composed[source]); len(names) == 0 {
			s.t.Fatalf("list in composed the events of %s, in %s", source, function)
		}
	case *ast.Ident, *ast.SelectorExpr:
		names[0] = s.constants[lastName(e)]
		if i := slices.Index(parameters, source); i >= 0 {
			s.loggers[file.qualified(function)] = i
		}
	}
	for _, name := range names {
		if eventName.MatchString(name) {
			s.kinds[name] = slices.Compact(slices.Sorted(slices.Values(slices.Concat(s.kinds[name], file.kinds))))
		}
	}
}

func (s *scan) noteFields(list []ast.Expr) {
	for _, e := range list {
		if fieldName.MatchString(text(e)) {
			s.fields[text(e)] = true
		}
	}
}

func catalogueOfSource(t *testing.T) string {
	s := &scan{t, map[string]int{"Info": 0, "Warn": 0, "Error": 0, "Log": 2}, map[string]string{}, map[string][]string{}, map[string]bool{}}
	files := readSource(t)
	for found := 0; found != len(s.loggers)+len(s.constants); {
		found = len(s.loggers) + len(s.constants)
		for _, file := range files {
			for _, declaration := range file.Decls {
				var parameters []string
				var function string
				if f, ok := declaration.(*ast.FuncDecl); ok {
					function = f.Name.Name
					for _, group := range f.Type.Params.List {
						for _, name := range group.Names {
							parameters = append(parameters, name.Name)
						}
					}
				}
				for n := range ast.Preorder(declaration) {
					s.visit(file, parameters, function, n)
				}
			}
		}
	}
	var out strings.Builder
	for _, name := range slices.Sorted(maps.Keys(s.kinds)) {
		fmt.Fprintln(&out, "event", name, strings.Join(s.kinds[name], " "))
	}
	for _, name := range slices.Sorted(maps.Keys(s.fields)) {
		fmt.Fprintln(&out, "field", name)
	}
	return out.String()
}

func TestEventsFileHasWhatTheSourceLogs(t *testing.T) {
	want := catalogueOfSource(t)
	if *update {
		must.Succeed(t, os.WriteFile("events.txt", []byte(want), 0o644))
	} else if diff := cmp.Diff(want, eventsFile); diff != "" {
		t.Errorf("run this test with -update:\n%s", diff)
	}
}
