// Package formats guards a promise: what a release has stored opens, whole, in
// every later one. It has only tests, which open a stored sample of each format.
//
//	testdata/objects/     an object of each binary format and version
//	testdata/edition-N/   a store, models and other files, as a user had them
//
// A released sample is never changed. This writes those that are missing:
//
//	go test ./internal/formats -run Write -add
//
// docs/formats.md has the steps for changing a format.
package formats
