package scenario

import (
	"regexp"
	"strings"

	"github.com/keyhop/keyhop/internal/host/config"
	"github.com/keyhop/keyhop/internal/lab"
	"github.com/keyhop/keyhop/internal/trace/report"
)

// headline is the run's result as the page shows it.
func (r *Report) headline(s *Scenario, plan *lab.Plan) *report.Scenario {
	return &report.Scenario{Name: r.Scenario, Purpose: s.Description, Passed: r.Passed, Settings: settings(plan), Reason: r.Reason()}
}

// Reason is the conclusion as one paragraph.
func (r *Report) Reason() string { return strings.Join(r.Conclusion, " ") }

func settings(plan *lab.Plan) (words []string) {
	for _, word := range plan.Words {
		words = append(words, withoutSecrets(word))
	}
	return words
}

var passwords = regexp.MustCompile(`(://[^/:@\s]*:)[^@\s]*(@)|((?i:password)=)[^&\s]*`)

// withoutSecrets hides keys and a store's password, as the page is for anyone to read.
func withoutSecrets(text string) string {
	return passwords.ReplaceAllString(config.Redact(text), "$1$3[redacted]$2")
}
