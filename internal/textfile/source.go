package textfile

import (
	"errors"
	"fmt"
)

// WithSource names the file, or other source, in an error that names none.
func WithSource(name string, err error) error {
	if fault, ok := errors.AsType[*Error](err); ok {
		return &Error{name, fault.Line, fault.Reason}
	} else if err != nil {
		return fmt.Errorf("%s: %w", name, err)
	}
	return nil
}
