// Package ontogatev1 holds the messages of Ontogate's API, generated from the .proto files beside
// it. Most Go programs want the client package instead.
//
// Throughout, a reference is text of the form kind:id, and a field that can name only one kind of
// thing, like a product or a marking, holds the ID alone. The subject of a question is the
// exception: it is written user:ID. Kinds, roles, permissions and reasons are the words that the
// command line uses.
package ontogatev1
