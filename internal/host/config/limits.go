package config

// Limits on one YAML document.
const (
	maxFileSize  = 1 << 20 // bytes
	maxDepth     = 32      // lists and mappings inside one another
	maxKeys      = 1000    // in one mapping
	maxValues    = 200_000 // with aliases expanded
	maxExpansion = 4 << 20 // bytes of text with aliases expanded
	maxQuoted    = 60      // characters of input repeated in an error
)
