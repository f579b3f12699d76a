// Package examples holds the files that describe Larkspur Estates, a fictional company, so that
// `ontogate demo` and tests can load them from anywhere.
package examples

import _ "embed"

// Company is the company's manifest.
//
//go:embed company.yaml
var Company string

// Buildings is a few objects of the type Building, as CSV.
//
//go:embed buildings.csv
var Buildings string
