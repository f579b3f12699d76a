package cli

import (
	"context"
	"encoding/json"
	"io"
	"maps"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"time"
	"unicode"

	"github.com/stretchr/testify/require"

	"github.com/ontogate/ontogate/examples"
)

// patience ends a hang. It is no judgement of speed.
const patience = 2 * time.Minute

// shell runs commands in this process, with environment variables of its own.
type shell map[string]string

// newShell is a user with a home folder and no settings.
func newShell(t *testing.T) shell {
	home := t.TempDir()
	return shell{"HOME": home, "LocalAppData": home, "NO_COLOR": "1"}
}

func (s shell) with(name, value string) shell {
	changed := maps.Clone(s)
	changed[name] = value
	return changed
}

func (s shell) env(in io.Reader, out, err io.Writer) Env {
	return Env{In: in, Out: out, Err: err, Getenv: func(name string) string { return s[name] }}
}

type outcome struct {
	status         int
	stdout, stderr string
}

// pipe runs a command line on some standard input.
func (s shell) pipe(t *testing.T, stdin, line string) outcome {
	t.Helper()
	ctx, cancel := context.WithTimeout(t.Context(), 5*patience)
	defer cancel()
	var stdout, stderr buffer
	status := Run(ctx, split(t, line), s.env(strings.NewReader(stdin), &stdout, &stderr))
	return outcome{status, stdout.String(), stderr.String()}
}

func (s shell) run(t *testing.T, line string) outcome {
	t.Helper()
	return s.pipe(t, "", line)
}

// output runs a command that must succeed.
func (s shell) output(t *testing.T, line string) string {
	t.Helper()
	return s.run(t, line).succeeded(t)
}

func (s shell) apply(t *testing.T, manifest string) string {
	t.Helper()
	return s.pipe(t, manifest, "apply -").succeeded(t)
}

func (o outcome) succeeded(t *testing.T) string {
	t.Helper()
	require.Equal(t, exitYes, o.status, "%s%s", o.stdout, o.stderr)
	return o.stdout
}

// failed requires an exit status, a reason at the start of standard error, and more text in it.
func (o outcome) failed(t *testing.T, status int, reason string, texts ...string) {
	t.Helper()
	require.Equal(t, status, o.status, "%s%s", o.stdout, o.stderr)
	require.Regexp(t, "(?m)^"+reason+": ", o.stderr)
	for _, text := range texts {
		require.Contains(t, o.stderr, text)
	}
}

func decode[T any](t *testing.T, text string) T {
	t.Helper()
	var value T
	require.NoError(t, json.Unmarshal([]byte(text), &value), text)
	return value
}

// background is a command that runs until it is stopped.
type background struct {
	stdout, stderr buffer
	cancel         context.CancelFunc
	done           chan struct{}
	status         int
}

func (s shell) start(t *testing.T, line string) *background {
	t.Helper()
	ctx, cancel := context.WithCancel(context.Background())
	b, args := &background{cancel: cancel, done: make(chan struct{})}, split(t, line)
	go func() {
		defer close(b.done)
		b.status = Run(ctx, args, s.env(strings.NewReader(""), &b.stdout, &b.stderr))
	}()
	t.Cleanup(func() { require.Equal(t, exitYes, b.stop(), b.stderr.String()) })
	return b
}

func (b *background) stop() int {
	b.cancel()
	<-b.done
	return b.status
}

// await returns the first whole line of a stream that contains text.
func (b *background) await(t *testing.T, stream *buffer, text string) string {
	t.Helper()
	deadline := time.After(patience)
	for {
		for line := range strings.Lines(stream.String()) {
			if strings.Contains(line, text) && strings.HasSuffix(line, "\n") {
				return line
			}
		}
		select {
		case <-b.done:
			t.Fatalf("the command ended before it printed %q:\n%s", text, b.stderr.String())
		case <-deadline:
			t.Fatalf("the command never printed %q:\n%s", text, b.stderr.String())
		case <-time.After(5 * time.Millisecond):
		}
	}
}

// serve starts a server on a free port, and returns a shell that is pointed at it.
func (s shell) serve(t *testing.T, flags string) (shell, *background) {
	t.Helper()
	b := s.start(t, "serve --listen "+anyLoopbackPort+" "+flags)
	ready := decode[struct{ URL string }](t, b.await(t, &b.stderr, `"msg":"ready"`))
	return s.with(envEndpoint, ready.URL), b
}

// emptyServer returns the operator's shell on a new server.
func emptyServer(t *testing.T) shell {
	t.Helper()
	s, _ := newShell(t).serve(t, "")
	return s
}

// company is emptyServer with the example applied.
func company(t *testing.T) shell {
	t.Helper()
	s := emptyServer(t)
	s.apply(t, examples.Company)
	return s
}

// file writes a temporary file, and returns its path quoted for a command line.
func file(t *testing.T, name, content string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), name)
	require.NoError(t, os.WriteFile(path, []byte(content), 0o600))
	return "'" + path + "'"
}

// split divides a command line as a shell does, for quotes, backslashes and comments.
func split(t *testing.T, line string) []string {
	t.Helper()
	var args []string
	var quote rune
	inWord, escaped := false, false
	begin := func() {
		if !inWord {
			args, inWord = append(args, ""), true
		}
	}
	for _, r := range line {
		switch {
		case escaped:
			args[len(args)-1], escaped = args[len(args)-1]+string(r), false
		case r == '\\' && quote != '\'':
			begin()
			escaped = true
		case r == quote:
			quote = 0
		case quote == 0 && (r == '\'' || r == '"'):
			begin()
			quote = r
		case quote == 0 && unicode.IsSpace(r):
			inWord = false
		case r == '#' && !inWord:
			return args
		default:
			begin()
			args[len(args)-1] += string(r)
		}
	}
	require.Zero(t, quote, "a quote is left open in: %s", line)
	return args
}

// buffer can be read while a command writes to it.
type buffer struct {
	mu   sync.Mutex
	text strings.Builder
}

func (b *buffer) Write(p []byte) (int, error) {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.text.Write(p)
}

func (b *buffer) String() string {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.text.String()
}
