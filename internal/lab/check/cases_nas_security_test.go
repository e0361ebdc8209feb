package check

var _ = misbehave(map[string]misbehaviour{
	"detach-request-bad-mac": acceptAnyway(),
})
