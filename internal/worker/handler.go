package worker

import (
	"encoding/json"
	"fmt"

	"github.com/tutti-speech/tutti/internal/rpc"
)

type handler struct {
	version int
	run     func(t *task, args []byte) (result []byte, err error)
}

var handlers = map[string]handler{}

// handle registers the function that runs a kind of job.
func handle[A, R any](kind rpc.Kind[A, R], run func(*task, A) (R, error)) {
	handlers[kind.Name] = handler{kind.Version, func(t *task, encoded []byte) ([]byte, error) {
		var args A
		if err := json.Unmarshal(encoded, &args); err != nil {
			return nil, fmt.Errorf("its arguments are malformed: %w", err)
		}
		result, err := run(t, args)
		if err != nil {
			return nil, err
		}
		return json.Marshal(result)
	}}
}
