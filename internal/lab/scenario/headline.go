package scenario

import (
	"fmt"
	"regexp"
	"strings"

	"github.com/keyhop/keyhop/internal/host/config"
	"github.com/keyhop/keyhop/internal/lab"
	"github.com/keyhop/keyhop/internal/trace/report"
)

// headline is the run's result as the page shows it.
func (r *Report) headline(s *Scenario, plan *lab.Plan) *report.Scenario {
	h := &report.Scenario{Name: r.Scenario, Purpose: s.Description, Passed: r.Passed, Reason: r.reason()}
	for _, word := range plan.Words {
		h.Settings = append(h.Settings, withoutSecrets(word))
	}
	return h
}

// reason is why the run passed or failed, in words.
func (r *Report) reason() string {
	if r.Passed {
		return "Every step and expectation held."
	}
	for _, step := range r.Steps {
		if !step.Passed {
			return withoutSecrets(fmt.Sprintf("The step “%s” failed: %s.", step.Step, strings.TrimSuffix(step.Error, ".")))
		}
	}
	for _, v := range r.Expectations {
		if !v.Passed {
			return withoutSecrets(fmt.Sprintf("The expectation “%s” did not hold: %s.", v.Expectation, v.Error))
		}
	}
	first, _, _ := strings.Cut(r.Failures[0], "\n")
	return withoutSecrets(first + ".")
}

var passwords = regexp.MustCompile(`(://[^/:@\s]*:)[^@\s]*(@)|((?i:password)=)[^&\s]*`)

// withoutSecrets hides keys and a store's password, as the page is for anyone to read.
func withoutSecrets(text string) string {
	return passwords.ReplaceAllString(config.Redact(text), "$1$3[redacted]$2")
}
