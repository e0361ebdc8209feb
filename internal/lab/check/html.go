package check

import (
	_ "embed"
	"html/template"
	"io"
)

//go:embed report.html
var page string

// WriteHTML writes the report as one page, which needs no script and no network. It holds no key.
func (r *Report) WriteHTML(w io.Writer) error {
	t, err := template.New("report").Parse(page)
	if err != nil {
		return err
	}
	return t.Execute(w, struct {
		*Report
		Groups     []groupResult
		New, Older []*Result
	}{r, r.groups(), r.failures(false), r.failures(true)})
}
