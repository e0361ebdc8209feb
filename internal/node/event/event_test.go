package event

import (
	"encoding/json"
	"strings"
	"testing"
)

const record = `{"time":"2025-01-01T00:00:00.5Z","level":"WARN","msg":"refused","level":-80,"enb":"a\nb","nas":{"ksi":1},"cells":[{"pci":1},{"pci":2}],"big":18446744073709551615}`

func TestALogRecordSurvivesEventsJSONL(t *testing.T) {
	e, ok := Parse([]byte(record))
	if want := `refused level=-80 enb="a\nb" nas.ksi=1 cells.pci=1,2 big=18446744073709551615`; !ok || e.String() != want {
		t.Fatalf("got %v, want %s", e, want)
	}
	e.Node = "mme"
	line, _ := json.Marshal(e)
	again, ok := Parse(line)
	if !ok || again.Node != "mme" || again.Level != e.Level || !again.Time.Equal(e.Time) || again.Get("_level") != "-80" || again.Get("nas.ksi") != "1" {
		t.Errorf("%s was read as %+v", line, again)
	}
}

func FuzzParse(f *testing.F) {
	f.Add(record)
	f.Add("panic: boom")
	f.Fuzz(func(t *testing.T, line string) {
		if e, ok := Parse([]byte(line)); ok {
			if text, _ := e.MarshalJSON(); !json.Valid(text) || strings.Count(e.Line(), "\n") != 1 {
				t.Errorf("%q became %s and %q", line, text, e.Line())
			}
		}
	})
}
