// Command importer is a service in a module of its own, which asks one question.
package main

import (
	"context"
	"fmt"
	"os"

	"github.com/ontogate/ontogate/client"
)

func main() {
	gate, err := client.New(client.Config{Endpoint: os.Getenv("ONTOGATE_ENDPOINT"), Token: os.Getenv("ONTOGATE_TOKEN")})
	if err != nil {
		panic(err)
	}
	decision, err := gate.Check(context.Background(), "object_type:Building", client.Edit, client.User("ben"))
	if err != nil {
		panic(err)
	}
	fmt.Println(decision.Allowed)
}
