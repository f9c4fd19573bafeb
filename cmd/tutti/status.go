package main

import (
	"bytes"
	"context"
	"encoding/json"
	"fmt"
	"os"
	"time"

	"github.com/spf13/cobra"
	"golang.org/x/term"

	"github.com/tutti-speech/tutti/internal/input"
	"github.com/tutti-speech/tutti/internal/output"
	"github.com/tutti-speech/tutti/internal/protocol"
	"github.com/tutti-speech/tutti/internal/rpc"
	"github.com/tutti-speech/tutti/internal/store"
	"github.com/tutti-speech/tutti/internal/store/runs"
)

const statusInterval = 2 * time.Second

type statusFlags struct {
	queueFlags
	store, run string
	watch      bool
}

func statusCommand() *cobra.Command {
	var f statusFlags
	cmd := &cobra.Command{
		Use:   "status [RUN] [--store STORE] [--nats URL]",
		Short: "Show a store's runs and a queue's workers",
		Long:  "Show the runs in a store, and the workers on a NATS server. With RUN, show that run's stages.",
		Example: `  tutti status --store s3://speech/tutti --nats nats://127.0.0.1:4222 --watch
  tutti status news --store s3://speech/tutti`,
		Args: cobra.MaximumNArgs(1),
		RunE: func(cmd *cobra.Command, args []string) (err error) {
			if len(args) > 0 {
				f.run = args[0]
			}
			if f.store == "" && (f.nats == "" || f.run != "") {
				return input.Badf("give --store for runs, --nats for workers, or both; " +
					"a run on one machine has its store in OUT/store")
			}
			var objects *store.Store
			var queue rpc.Transport
			if f.store != "" {
				if objects, err = openStore(cmd.Context(), f.store); err != nil {
					return err
				}
			}
			if f.nats != "" {
				connection, err := f.open(cmd.Context())
				if err != nil {
					return err
				}
				defer connection.Close()
				queue = connection.Transport(protocol.Current())
			}
			return f.follow(cmd.Context(), objects, queue)
		},
	}
	registerStore(cmd, &f.store, storeHelp)
	f.register(cmd, "list the workers on the NATS server at this `URL`")
	cmd.Flags().BoolVar(&f.watch, "watch", false,
		"show it again whenever it changes, until interrupted or until RUN has ended")
	registerJSON(cmd, "the status, on one line each time with --watch,")
	return cmd
}

func (f *statusFlags) follow(ctx context.Context, objects *store.Store, queue rpc.Transport) error {
	var shown []byte
	for {
		status, err := f.gather(ctx, objects, queue)
		switch {
		case err == nil:
			var text bytes.Buffer
			if err := f.write(&text, status); err != nil {
				return err
			}
			if !bytes.Equal(text.Bytes(), shown) {
				shown = text.Bytes()
				fmt.Print(text.String())
			}
			if !f.watch || f.run != "" && status.Runs[0].State != runs.Running {
				return nil
			}
		case shown == nil:
			return err
		case ctx.Err() == nil:
			warn(err.Error())
		}
		select {
		case <-ctx.Done():
			return nil
		case <-time.After(statusInterval):
		}
	}
}

func (f *statusFlags) gather(
	ctx context.Context, objects *store.Store, queue rpc.Transport,
) (s output.Status, err error) {
	if objects != nil {
		records, err := runs.List(ctx, objects)
		if err != nil {
			return s, err
		}
		s.Runs = []output.Run{}
		for _, r := range records {
			if f.run == "" || r.Name == f.run {
				s.Runs = append(s.Runs, output.NewRun(r))
			}
		}
		if f.run != "" && len(s.Runs) == 0 {
			return s, input.Badf("the store has no run %q; `tutti status` without a name lists them", f.run)
		}
	}
	if queue == nil {
		return s, nil
	}
	workers, err := queue.Workers(ctx)
	s.Workers = append([]rpc.WorkerInfo{}, workers...)
	if err == nil {
		s.Queues, err = queue.Lanes(ctx)
	}
	return s, err
}

func (f *statusFlags) write(text *bytes.Buffer, status output.Status) error {
	switch {
	case process.json && f.watch:
		return json.NewEncoder(text).Encode(status)
	case process.json:
		data, err := output.JSON(status)
		text.Write(data)
		return err
	case f.watch && term.IsTerminal(int(os.Stdout.Fd())):
		text.WriteString("\x1b[H\x1b[2J") // clears the screen
	case f.watch:
		defer text.WriteString("\n")
	}
	return status.Print(text, f.run != "")
}
