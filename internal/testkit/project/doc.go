// Package project holds the tests of the repository as a whole: its layers, its
// manual, and what it promised in its last release.
package project
