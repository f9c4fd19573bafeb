package corpus

import (
	"regexp"
	"strings"
)

var wildcards = strings.NewReplacer(`\\`, `\\`, `\*`, `.*`, `\?`, `.`)

// maskExpression returns the regular expression for a text with HTK's wildcards, * and ?.
func maskExpression(mask string) string { return wildcards.Replace(regexp.QuoteMeta(mask)) }

// compileMask returns a matcher of whole texts, which takes linear time.
func compileMask(mask string) (*regexp.Regexp, error) {
	return regexp.Compile("(?s)^" + maskExpression(mask) + "$")
}
