// Package memory finds how much memory the process may use.
package memory

// unknownBytes stands in where the system does not tell.
const unknownBytes = 8 << 30

// Available returns the bytes that the process can take without swapping or
// passing the limit of its container or batch job.
func Available() int64 {
	if bytes := available(); bytes > 0 {
		return bytes
	}
	return unknownBytes
}
