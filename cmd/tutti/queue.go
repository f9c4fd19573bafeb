package main

import (
	"context"
	"os"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/tutti-speech/tutti/internal/input"
	"github.com/tutti-speech/tutti/jobs"
)

// Secrets have variables and no flags, since anyone can read a command line.
const (
	tokenVariable    = "TUTTI_NATS_TOKEN"
	userVariable     = "TUTTI_NATS_USER"
	passwordVariable = "TUTTI_NATS_PASSWORD"
)

// queueFlags say how to reach NATS.
type queueFlags struct {
	nats string
	join jobs.Options
}

func (f *queueFlags) register(cmd *cobra.Command, help string) {
	flags := cmd.Flags()
	flags.StringVar(&f.nats, "nats", "", help)
	flags.StringVar(&f.join.Credentials, "nats-creds", "",
		"log in to NATS with this credentials `file`; or set "+tokenVariable+", or "+userVariable+" and "+passwordVariable)
	flags.StringVar(&f.join.CA, "nats-ca", "", "trust the authority in this PEM `file` for NATS")
	flags.StringVar(&f.join.Certificate, "nats-cert", "", "show NATS the certificate in this PEM `file`")
	flags.StringVar(&f.join.Key, "nats-key", "", "the PEM `file` with that certificate's key")
	forClusters(cmd, "nats-creds", "nats-ca", "nats-cert", "nats-key")
}

// open joins the server, or starts one inside this process.
func (f *queueFlags) open(ctx context.Context) (*jobs.Queue, error) {
	if f.nats == "" {
		return jobs.Embed()
	}
	if (f.join.Certificate == "") != (f.join.Key == "") {
		return nil, input.Badf("--nats-cert and --nats-key go together")
	}
	// Values that come from files often end in a newline.
	variable := func(name string) string { return strings.TrimSpace(os.Getenv(name)) }
	f.join.Token = variable(tokenVariable)
	f.join.User = variable(userVariable)
	f.join.Password = variable(passwordVariable)
	return input.Retry(ctx, &process.reader, func() (*jobs.Queue, error) { return jobs.Connect(f.nats, f.join) })
}

const defaultTimeout = 30 * time.Second
