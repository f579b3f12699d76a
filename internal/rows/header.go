package rows

import (
	"bytes"
	"encoding/csv"
	"slices"
	"strings"
	"unicode"

	"golang.org/x/text/cases"
	"golang.org/x/text/unicode/norm"

	"github.com/ontogate/ontogate/internal/model"
)

// headerLines is how many lines are tried as the header. Those above it are a title.
const headerLines = 100

var delimiters = []rune{',', ';', '\t', '|'}

// header is the row of a CSV file that names its columns.
type header struct {
	delimiter rune
	width     int
	// spaced is set if a space follows each delimiter, as people type them.
	spaced bool
	// columns has the index of each declared property that the file has.
	columns map[string]int
	// end is the offset of the first byte after the header, which ends on lastLine.
	end, lastLine int
}

// findHeader takes the first row, under any delimiter, that names the most properties.
func (s *stream) findHeader(sample []byte) (header, error) {
	declared := map[string]bool{}
	for _, property := range s.properties {
		declared[fold(property)] = true
	}
	var (
		best          header
		names         []string
		most, offset  int
		linesSearched int
	)
	for line := range bytes.Lines(sample) {
		for _, delimiter := range delimiters {
			cells, length := firstRow(sample[offset:], delimiter)
			if named := countNamed(cells, declared); named > most {
				best, names, most = header{delimiter: delimiter, width: len(cells), end: offset + length}, cells, named
			}
		}
		offset += len(line)
		if linesSearched++; linesSearched == headerLines {
			break
		}
	}
	best.lastLine = bytes.Count(sample[:best.end], []byte("\n"))
	best.spaced = isSpaced(sample[:best.end], best.delimiter)
	var err error
	if best.columns, err = s.matchColumns(names, best.lastLine); err != nil {
		return header{}, err
	}
	if err := s.requireColumns(func(property string) bool { _, ok := best.columns[property]; return ok }); err != nil {
		return header{}, err
	}
	if most == 0 {
		return header{}, model.Errorf(model.Invalid,
			"%s is neither JSON nor CSV with a header: add a first row that names the type's properties (%s)", s.name, strings.Join(s.properties, ", "))
	}
	return best, nil
}

// firstRow returns the cells of the row at the start of text, and its length in bytes.
func firstRow(text []byte, delimiter rune) ([]string, int) {
	reader := csv.NewReader(bytes.NewReader(text))
	reader.Comma = delimiter
	// A stray space may come before a quoted name. With tabs, trimming would swallow empty cells.
	reader.TrimLeadingSpace = delimiter != '\t'
	cells, err := reader.Read()
	if err != nil {
		return nil, 0
	}
	return cells, int(reader.InputOffset())
}

// isSpaced reports whether a space follows each delimiter on the last line of text.
func isSpaced(text []byte, delimiter rune) bool {
	line := string(bytes.TrimRight(text, "\r\n"))
	line = line[strings.LastIndex(line, "\n")+1:]
	return strings.Count(line, string(delimiter)) == strings.Count(line, string(delimiter)+" ")
}

func countNamed(cells []string, declared map[string]bool) int {
	named := map[string]bool{}
	for _, cell := range cells {
		if name := fold(cell); declared[name] {
			named[name] = true
		}
	}
	return len(named)
}

// matchColumns finds each property's column. Where several columns or properties differ only in
// case, the spelling must settle it: a guess could show a hidden column under another name.
func (s *stream) matchColumns(names []string, line int) (map[string]int, error) {
	byName, rivals := map[string][]int{}, map[string]int{}
	for i, name := range names {
		byName[fold(name)] = append(byName[fold(name)], i)
	}
	for _, property := range s.properties {
		rivals[fold(property)]++
	}
	columns := map[string]int{}
	for _, property := range s.properties {
		candidates := byName[fold(property)]
		if rivals[fold(property)] > 1 {
			candidates = slices.DeleteFunc(slices.Clone(candidates), func(i int) bool { return trim(names[i]) != property })
		}
		if len(candidates) > 1 {
			return nil, model.Errorf(model.Invalid, "%s: columns %d and %d are both called %s: rename or remove one",
				model.Position{File: s.name, Line: line}, candidates[0]+1, candidates[1]+1, model.Quote(property))
		}
		if len(candidates) == 1 {
			columns[property] = candidates[0]
		}
	}
	return columns, nil
}

func fold(name string) string {
	return norm.NFC.String(cases.Fold().String(strings.Join(strings.Fields(trim(name)), " ")))
}

// trim drops spaces, and the characters of no width that come with pasted text.
func trim(name string) string {
	return strings.TrimFunc(name, func(r rune) bool { return unicode.IsSpace(r) || unicode.Is(unicode.Cf, r) })
}
