// Buildings-service serves the Building objects of the example company from SQLite, and shows each
// user only the rows and columns that Ontogate lets them see.
//
//	export ONTOGATE_TOKEN=…   # a service token with the scope check
//	go run ./examples/buildings-service
//	curl -H 'X-User: chloe' http://127.0.0.1:8480/buildings
//
// It believes the X-User header, as a service does behind a proxy that signs people in and sets it.
package main

import (
	"database/sql"
	"encoding/json"
	"flag"
	"fmt"
	"net/http"
	"os"
	"time"

	_ "modernc.org/sqlite"

	"github.com/ontogate/ontogate/client"
	"github.com/ontogate/ontogate/client/filter"
)

const seed = `
CREATE TABLE buildings (id TEXT PRIMARY KEY, name TEXT, city TEXT, region TEXT, floors INTEGER, yearly_rent INTEGER);
CREATE INDEX buildings_by_region ON buildings (region);
INSERT INTO buildings VALUES
	('b1', 'Alder House', 'London', 'EMEA', 12, 840000),
	('b2', 'Quay Works', 'Lisbon', 'EMEA', 6, 310000),
	('b3', 'Harbour Point', 'Singapore', 'APAC', 28, 1920000),
	('b4', 'Maple Exchange', 'Toronto', 'AMER', 17, 1150000)`

// table says where a property's column has another name.
var table = filter.SQLOptions{Columns: map[string]filter.Column{"rent": {Name: "yearly_rent"}}}

func main() {
	listen := flag.String("listen", "127.0.0.1:8480", "the address to serve on")
	flag.Parse()
	handler, err := newService(client.Config{Endpoint: os.Getenv("ONTOGATE_ENDPOINT"), Token: os.Getenv("ONTOGATE_TOKEN")})
	if err == nil {
		err = (&http.Server{Addr: *listen, Handler: handler, ReadHeaderTimeout: 10 * time.Second}).ListenAndServe()
	}
	fmt.Fprintln(os.Stderr, err)
	os.Exit(1)
}

func newService(config client.Config) (http.Handler, error) {
	gate, err := client.New(config)
	if err != nil {
		return nil, err
	}
	db, err := sql.Open("sqlite", ":memory:")
	if err != nil {
		return nil, err
	}
	db.SetMaxOpenConns(1) // Each connection to :memory: would be a database of its own.
	if _, err := db.Exec(seed); err != nil {
		return nil, err
	}
	mux := http.NewServeMux()
	mux.HandleFunc("GET /buildings", func(w http.ResponseWriter, r *http.Request) {
		// One call decides every row and column.
		f, _, err := gate.ObjectFilter(r.Context(), "object_type:Building", client.User(r.Header.Get("X-User")))
		switch {
		case client.ReasonOf(err) == client.Invalid:
			http.Error(w, "send a user's ID in X-User", http.StatusUnauthorized)
		case err != nil: // An outage is not a denial, and not an empty list either.
			fmt.Fprintln(os.Stderr, err)
			http.Error(w, "access can't be checked: try again", http.StatusServiceUnavailable)
		case !f.Allowed:
			http.Error(w, "you may not see buildings", http.StatusForbidden)
		default:
			if err := list(w, r, db, f); err != nil {
				fmt.Fprintln(os.Stderr, err)
				http.Error(w, "the buildings can't be read", http.StatusInternalServerError)
			}
		}
	})
	return mux, nil
}

// list sends what the filter lets through, as JSON.
func list(w http.ResponseWriter, r *http.Request, db *sql.DB, f filter.Filter) error {
	query, err := f.SQL(filter.SQLite, table)
	if err != nil {
		return err
	}
	rows, err := db.QueryContext(r.Context(), "SELECT "+query.Select+" FROM buildings WHERE "+query.Where+" ORDER BY id", query.Args...)
	if err != nil {
		return err
	}
	defer rows.Close()
	buildings := []map[string]any{}
	for rows.Next() {
		building, targets := map[string]any{}, []any{}
		for _, property := range f.Properties {
			building[property.ID] = new(any)
			targets = append(targets, building[property.ID])
		}
		if err := rows.Scan(targets...); err != nil {
			return err
		}
		buildings = append(buildings, building)
	}
	if err := rows.Err(); err != nil {
		return err
	}
	w.Header().Set("Content-Type", "application/json")
	return json.NewEncoder(w).Encode(buildings)
}
