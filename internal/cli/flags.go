package cli

import (
	"encoding/csv"
	"errors"
	"fmt"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/ontogate/ontogate/internal/model"
)

// Annotations on flags.
const (
	sharedFlag   = "ontogate_shared"
	requiredFlag = "ontogate_required"
)

func annotate(cmd *cobra.Command, annotation string, names ...string) {
	for _, name := range names {
		cmd.Flags().Lookup(name).Annotations = map[string][]string{annotation: {"true"}}
	}
}

// requires marks flags that must be given, and adds them to the usage line.
func requires(cmd *cobra.Command, names ...string) {
	annotate(cmd, requiredFlag, names...)
	for _, name := range names {
		placeholder, _ := pflag.UnquoteUsage(cmd.Flags().Lookup(name))
		cmd.Use += " --" + name + " " + placeholder
	}
}

func checkRequiredFlags(cmd *cobra.Command) error {
	var missing []string
	cmd.Flags().VisitAll(func(flag *pflag.Flag) {
		if flag.Annotations[requiredFlag] != nil && !flag.Changed {
			missing = append(missing, "--"+flag.Name)
		}
	})
	if len(missing) > 0 {
		return usagef("%s needs %s", cmd.Name(), model.JoinAnd(missing))
	}
	return nil
}

// flagError words the parser's complaints.
func flagError(cmd *cobra.Command, err error) error {
	if unknown, ok := errors.AsType[*pflag.NotExistError](err); ok && unknown.GetSpecifiedShortnames() == "" {
		// The flag may be right, and the command before it misspelt.
		if args := cmd.Flags().Args(); cmd.HasSubCommands() && len(args) > 0 {
			return unknownCommand(cmd, args[0])
		}
		var names []string
		cmd.Flags().VisitAll(func(flag *pflag.Flag) { names = append(names, "--"+flag.Name) })
		name := "--" + unknown.GetSpecifiedName()
		return usagef("%s has no flag %s%s", cmd.Name(), name, didYouMean(name, names))
	}
	// The value is left out: it may be a token.
	if invalid, ok := errors.AsType[*pflag.InvalidValueError](err); ok {
		return usagef("--%s: %v", invalid.GetFlag().Name, invalid.Unwrap())
	}
	return usagef("%v", err)
}

// textFlag is a value that is given at most once and is never blank. An unset shell variable
// therefore can't turn `--as "$USER"` into the operator, nor a later --as override an earlier one.
type textFlag string

func (f *textFlag) Set(text string) error {
	switch {
	case strings.TrimSpace(text) == "":
		return errors.New("the value is empty")
	case *f != "":
		return errors.New("it was given twice")
	}
	*f = textFlag(text)
	return nil
}

func (f *textFlag) String() string { return string(*f) }
func (f *textFlag) Type() string   { return "TEXT" }

// listFlag is IDs separated by commas, as in a row of CSV: one that holds a comma goes in double
// quotes. Giving the flag again adds to it, and an empty value is an empty list.
type listFlag struct {
	given bool
	ids   []string
}

func (f *listFlag) Set(text string) error {
	f.given = true
	if strings.TrimSpace(text) == "" {
		return nil
	}
	reader := csv.NewReader(strings.NewReader(text))
	reader.TrimLeadingSpace = true
	rows, err := reader.ReadAll()
	if err != nil || len(rows) != 1 {
		return fmt.Errorf(`%s is not a list: write A,B, with "double quotes" around an ID that has a comma or a quote, and each quote in it doubled`, model.Quote(text))
	}
	ids, err := model.ParseIDs(rows[0])
	if err != nil {
		return errors.New(failureOf(err).Message)
	}
	f.ids = append(f.ids, model.Texts(ids)...)
	return nil
}

func (f *listFlag) String() string { return strings.Join(f.ids, ",") }
func (f *listFlag) Type() string   { return "A,B" }

// pairsFlag is KEY=VALUE, once for each key. The key ends at the first equals sign, unless it is in
// double quotes; the value is all the rest.
type pairsFlag map[string]string

func (f pairsFlag) Set(text string) error {
	keyText, valueText, ok := cutPair(text)
	if !ok {
		return fmt.Errorf(`%s is not a pair: write A=B, with "double quotes" around an A that has an equals sign`, model.Quote(text))
	}
	ids, err := model.ParseIDs([]string{keyText, valueText})
	if err != nil {
		return errors.New(failureOf(err).Message)
	}
	key, value := string(ids[0]), string(ids[1])
	if earlier, taken := f[key]; taken && earlier != value {
		return fmt.Errorf("%s was given twice, as %s and as %s", key, earlier, value)
	}
	f[key] = value
	return nil
}

func cutPair(text string) (key, value string, ok bool) {
	if !strings.HasPrefix(text, `"`) {
		return strings.Cut(text, "=")
	}
	quoted := false
	for i, r := range text {
		if r == '"' {
			quoted = !quoted
		}
		if r == '=' && !quoted {
			key, ok = strings.CutSuffix(text[1:i], `"`)
			return strings.ReplaceAll(key, `""`, `"`), text[i+1:], ok
		}
	}
	return "", "", false
}

func (f pairsFlag) String() string { return "" }
func (f pairsFlag) Type() string   { return "A=B" }
