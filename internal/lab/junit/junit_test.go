package junit

import (
	"strings"
	"testing"
	"time"

	"github.com/keyhop/keyhop/internal/testkit/must"
)

func TestResultsAreCountedAndTextStaysText(t *testing.T) {
	var out strings.Builder
	must.Succeed(t, Write(&out, Suite{Name: "a&b", Started: time.Unix(0, 0), Duration: 1500 * time.Millisecond, Cases: []Case{
		{Name: "good", Duration: time.Second},
		{Name: `"bad"`, Result: Failed, Why: "got </failure>\n\x00", Output: "]]>"},
	}}, Suite{Name: "c", Cases: []Case{{Name: "left", Result: Skipped, Why: "no HSS"}}}))
	must.Contain(t, "the document", out.String(),
		`<testsuites tests="3" failures="1" errors="0" skipped="1" time="1.500">`,
		`<testsuite name="a&amp;b" tests="2" failures="1" errors="0" skipped="0" time="1.500" timestamp="1970-01-01T00:00:00">`,
		`<testcase name="good" classname="a&amp;b" time="1.000"></testcase>`,
		`<failure message="got &lt;/failure&gt;">got &lt;/failure&gt;&#xA;`+"\uFFFD</failure>",
		`<system-out>]]&gt;</system-out>`,
		`<skipped message="no HSS">no HSS</skipped>`)
}
