// Package nearest finds the exact nearest neighbours between two sets of 8-bit
// vectors, in both directions at once and without storing the distances.
//
// A kernel computes the distances tile by tile in registers, and keeps only the
// least to each small group of vectors. Each vector remembers its few nearest
// groups. None of that branches on the data. A query then computes the distances
// to those groups again, until no other group can hold a nearer vector. So every
// kernel gives the same neighbours.
package nearest
