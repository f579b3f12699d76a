// Ontogate is an authorization service for ontologies. This command is its server and its
// command-line client.
package main

import (
	"os"

	"github.com/ontogate/ontogate/internal/cli"
)

func main() { os.Exit(cli.Main()) }
