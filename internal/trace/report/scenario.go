package report

// Scenario is the result of the lab's run that made a capture. It is the page's headline.
type Scenario struct {
	Name string `json:"name"`
	// Purpose is what it sets out to show.
	Purpose string `json:"purpose"`
	Passed  bool   `json:"passed"`
	// Settings are the key=value words that it ran with. They are shown as they are, so they must hold no secret.
	Settings []string `json:"settings"`
	// Reason says in a sentence or a few why it passed or failed.
	Reason string `json:"reason"`
	// Failures are what did not hold, as the run reported it.
	Failures []string `json:"failures"`
}
