package client_test

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"net/http/httptest"

	"github.com/ontogate/ontogate/client"
)

func Example() {
	gate, err := client.New(client.Config{Endpoint: endpoint, Token: token})
	if err != nil {
		panic(err)
	}
	defer gate.Close()

	for _, user := range []string{"ben", "chloe"} {
		decision, err := gate.Check(context.Background(), "object_type:Building", client.Edit, client.User(user))
		if err != nil {
			panic(err) // An outage or a mistake, and never a denial.
		}
		fmt.Println(user, decision.Allowed)
	}
	// Output:
	// ben true
	// chloe false
}

func ExampleClient_InSession() {
	// Grace holds PII, which the type Resident needs, but this session leaves it out.
	decision, err := gate.InSession("COMMERCIAL").Check(context.Background(), "object_type:Resident", client.View, client.User("grace"))
	fmt.Println(decision.Allowed, err)
	// Output: false <nil>
}

func ExampleFilterSlice() {
	type tab struct{ Title, Type string }
	tabs := []tab{{"Buildings", "Building"}, {"Residents", "Resident"}, {"Leases", "Lease"}}

	visible, err := client.FilterSlice(context.Background(), gate, tabs,
		func(t tab) client.Ref { return client.KindObjectType.Ref(t.Type) }, client.View, client.User("ben"))
	fmt.Println(visible, err)
	// Output: [{Buildings Building} {Leases Lease}] <nil>
}

func ExampleClient_List() {
	query := client.ListQuery{Kind: client.KindObjectType, Permission: client.View, Subject: client.User("ben"), Tag: "core"}
	for ref, err := range gate.List(context.Background(), query) {
		if err != nil {
			panic(err)
		}
		fmt.Println(ref.ID())
	}
	// Output:
	// Building
	// Tenant
}

func ExampleClient_AtLeast() {
	ctx := context.Background()
	farid, liam := gate.As("farid"), client.User("liam")
	if _, err := farid.Grant(ctx, "project:leasing", client.Viewer, liam); err != nil {
		panic(err)
	}
	revoked, err := farid.Revoke(ctx, "project:leasing", client.Viewer, liam)
	if err != nil {
		panic(err)
	}
	// With the token, any server on the same store honours the revocation at once.
	decision, err := gate.AtLeast(revoked.Token).Check(ctx, "project:leasing", client.View, liam)
	fmt.Println(decision.Allowed, err)
	// Output: false <nil>
}

func ExampleError() {
	entry := map[string]any{"id": "Route", "ontology": "larkspur", "parent": "project:operations", "datasources": []string{"telematics"}}
	_, err := gate.As("kemi").Create(context.Background(), client.KindObjectType, entry)

	if refusal, ok := errors.AsType[*client.Error](err); ok && errors.Is(err, client.DatasourceNotImported) {
		fmt.Println("ask whether to import", refusal.Concerns)
	}
	// Output: ask whether to import [datasource:telematics]
}

func ExampleGuard() {
	guard := client.Guard{
		Client:     gate,
		Permission: client.View,
		Resource:   func(r *http.Request) client.Ref { return client.KindObjectType.Ref(r.PathValue("type")) },
		// A real service takes the user from its own sign-in, and not from a header that anybody can set.
		User: func(r *http.Request) string { return r.Header.Get("X-User") },
	}
	mux := http.NewServeMux()
	mux.Handle("GET /types/{type}", guard.Wrap(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		fmt.Fprintln(w, "the type's page")
	})))

	for _, path := range []string{"/types/Building", "/types/Resident"} {
		request, response := httptest.NewRequest(http.MethodGet, path, nil), httptest.NewRecorder()
		request.Header.Set("X-User", "ben")
		mux.ServeHTTP(response, request)
		fmt.Println(path, response.Code)
	}
	// Output:
	// /types/Building 200
	// /types/Resident 403
}
