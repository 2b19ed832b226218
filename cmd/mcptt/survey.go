package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os/signal"
	"syscall"
	"time"

	"github.com/spf13/cobra"

	"github.com/mcptt/mcptt/client/api"
	"github.com/mcptt/mcptt/cmd/internal/say"
	"github.com/mcptt/mcptt/cmd/internal/survey"
)

// leastSurveyInterval suits a radio of the first release, which answers only four tests in 11 s.
const leastSurveyInterval = 4 * time.Second

// surveyPlan is what linktest --survey is asked for.
type surveyPlan struct {
	file  string
	test  api.LinkTest
	every time.Duration
	// length is 0 for a survey that lasts until Ctrl-C.
	length time.Duration
}

// runSurvey logs rounds, and then plots them. Ctrl-C is no error.
func (e *env) runSurvey(cmd *cobra.Command, plan surveyPlan) error {
	if plan.every < leastSurveyInterval {
		return usage("--every is at least %v", leastSurveyInterval)
	}
	// A walk may well end the SSH connection that it was started from, and is worth most just then.
	signal.Ignore(syscall.SIGHUP, syscall.SIGPIPE)
	log, err := survey.Create(plan.file)
	if err != nil {
		return err
	}
	rounds, err := e.logRounds(cmd, plan, log)
	if rounds == 0 {
		return errors.Join(err, log.Discard())
	}
	return errors.Join(err, log.Close(), e.plotSurvey(cmd, plan.file, ""))
}

// logRounds returns how many are in the log. Only the first round's failure ends the survey, since
// a radio that is busy or restarts later should not cost the rest of the walk.
func (e *env) logRounds(cmd *cobra.Command, plan surveyPlan, log *survey.Log) (rounds int, err error) {
	ctx := cmd.Context()
	start := time.Now()
	walk := survey.NewWalk(e.client(), plan.test, start)
	screen := newSurveyScreen(e, cmd)
	defer screen.close()
	for {
		began := time.Now()
		rows, failure := walk.Round(ctx, began)
		switch {
		case ctx.Err() != nil && rounds == 0:
			return 0, errors.New("interrupted before the first round, so nothing was logged")
		case ctx.Err() != nil:
			return rounds, nil
		case failure != nil && rounds == 0:
			return 0, failure
		}
		if err := log.Append(rows); err != nil {
			return rounds, err
		}
		if rounds == 0 {
			cmd.PrintErrf("Logging to %s every %v, %suntil Ctrl-C.\n", say.Safe(plan.file), plan.every, say.If(plan.length > 0, fmt.Sprintf("for %v or ", plan.length)))
		}
		rounds++
		screen.show(rows, failure)
		wait := max(plan.every-time.Since(began), 0)
		if plan.length > 0 && time.Since(start)+wait >= plan.length {
			return rounds, nil
		}
		pause(ctx, wait)
	}
}

func pause(ctx context.Context, length time.Duration) {
	select {
	case <-ctx.Done():
	case <-time.After(length):
	}
}

// surveyScreen prints rounds, and drops those that a stalled terminal cannot take, so that it never holds up the log.
type surveyScreen struct {
	queue chan func()
	done  chan struct{}
	print func(rows []survey.Row, failure error)
}

func newSurveyScreen(e *env, cmd *cobra.Command) *surveyScreen {
	const backlog = 16
	s := &surveyScreen{queue: make(chan func(), backlog), done: make(chan struct{})}
	s.print = func(rows []survey.Row, failure error) {
		if failure != nil {
			cmd.PrintErrln("mcptt: warning: this round is untested:", say.Safe(failure.Error()))
		}
		for _, row := range rows {
			_ = report(e, cmd, row, func(w io.Writer) { fmt.Fprintln(w, rowWords(row)) }) // The log has it.
		}
	}
	go func() {
		defer close(s.done)
		for job := range s.queue {
			job()
		}
	}()
	return s
}

func (s *surveyScreen) show(rows []survey.Row, failure error) {
	select {
	case s.queue <- func() { s.print(rows, failure) }:
	default:
	}
}

func (s *surveyScreen) close() {
	close(s.queue)
	select {
	case <-s.done:
	case <-time.After(time.Second):
	}
}

func rowWords(r survey.Row) string {
	finding := string(r.State)
	if r.State == survey.Answered {
		finding = fmt.Sprintf("%.0f%% lost, %.1f ms", *r.Loss, *r.RoundTripMS)
	}
	elapsed := time.Duration(r.ElapsedS) * time.Second
	return fmt.Sprintf("%7v  %s", elapsed, say.Join("  ", say.Name(r.Peer), finding, say.Offset(r.Offset), say.If(r.Here == nil, "(no position here)")))
}

func (e *env) plotSurvey(cmd *cobra.Command, file, user string) error {
	written, err := survey.WritePage(file, user)
	if err != nil {
		return err
	}
	for _, warning := range written.Warnings {
		cmd.PrintErrln("mcptt: warning:", warning)
	}
	return report(e, cmd, written, func(w io.Writer) {
		fmt.Fprintf(w, "Plotted %s in %s (rounds: %d, peers: %d)\n", say.Safe(written.Log), say.Safe(written.Page), written.Rounds, written.Peers)
	})
}
