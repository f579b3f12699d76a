package cli

import (
	"cmp"
	"crypto/rand"
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"runtime"
	"strings"

	"github.com/ontogate/ontogate/internal/model"
)

// envData replaces the default data folder, for a server and for the clients beside it.
const envData = "ONTOGATE_DATA"

// defaultData is the data folder where no flag names one. It is "" for an account that has no home.
func defaultData(env Env) string { return cmp.Or(env.Getenv(envData), homeData(env)) }

// homeData is the user's own place for a program's data, which is the same from every working directory.
func homeData(env Env) string {
	under := func(variable string, path ...string) string {
		if base := env.Getenv(variable); filepath.IsAbs(base) {
			return filepath.Join(base, filepath.Join(path...), "ontogate")
		}
		return ""
	}
	switch runtime.GOOS {
	case "windows":
		return under("LocalAppData")
	case "darwin":
		return under("HOME", "Library", "Application Support")
	default:
		return cmp.Or(under("XDG_DATA_HOME"), under("HOME", ".local", "share"))
	}
}

// secret is a token that comes from the environment, or else is kept in the data folder.
type secret struct{ variable, file string }

var (
	operatorSecret = secret{"ONTOGATE_OPERATOR_TOKEN", "operator.token"}
	spicedbSecret  = secret{"ONTOGATE_SPICEDB_TOKEN", "spicedb.token"}
)

// newToken makes a token of 256 random bits.
func newToken() string { return strings.ToLower(rand.Text() + rand.Text()) }

func (s secret) path(data string) string { return filepath.Join(data, s.file) }

func (s secret) fromEnv(env Env) string { return strings.TrimSpace(env.Getenv(s.variable)) }

// source says where the token is, for messages.
func (s secret) source(env Env, data string) string {
	if s.fromEnv(env) != "" {
		return s.variable
	}
	return s.path(data)
}

// find returns the token, or fs.ErrNotExist if there is none yet.
func (s secret) find(env Env, data string) (string, error) {
	if token := s.fromEnv(env); token != "" {
		return token, nil
	}
	if data == "" {
		return "", fs.ErrNotExist
	}
	kept, err := os.ReadFile(s.path(data))
	return strings.TrimSpace(string(kept)), err
}

// obtain returns the token, and makes one first if there is none.
func (s secret) obtain(env Env, data string) (string, error) {
	token, err := s.find(env, data)
	if errors.Is(err, fs.ErrNotExist) {
		if data == "" {
			return "", model.Errorf(model.Invalid, "there is no home folder to keep a token in: name a folder with --data, or set %s", s.variable)
		}
		if err = s.create(data); err == nil {
			token, err = s.find(env, data)
		}
	}
	if err != nil {
		return "", model.Errorf(model.Invalid, "can't keep a token in the data folder %s: %v; name a folder that can be written with --data, or set %s",
			data, causeOf(err), s.variable)
	}
	return token, nil
}

// create writes the file whole, mode 0600, before it gets its name: a crash leaves no empty token.
// Linking rather than renaming lets the first of two servers that start together win.
func (s secret) create(data string) error {
	if err := os.MkdirAll(data, 0o700); err != nil {
		return err
	}
	file, err := os.CreateTemp(data, s.file+".*")
	if err != nil {
		return err
	}
	defer func() { _ = os.Remove(file.Name()) }()
	_, err = file.WriteString(newToken() + "\n")
	if err = errors.Join(err, file.Sync(), file.Close()); err != nil {
		return err
	}
	if err := os.Link(file.Name(), s.path(data)); err == nil || errors.Is(err, fs.ErrExist) {
		return nil
	}
	// Some file systems have no links.
	return os.Rename(file.Name(), s.path(data))
}
