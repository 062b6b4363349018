// Package nolocks lets a test's child process see a file system without locks.
// It works on Linux, where the kernel itself gives the error.
package nolocks

// Variable names the error in the child's environment.
const Variable = "TIEPOINT_TEST_LOCK_ERROR"
