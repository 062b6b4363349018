// Package scene holds the stages that see all verified pairs at once.
//
// Coordinates are the stored pixels of each photo, with (0,0) at the centre of
// the first. Every stage is a deterministic function of the scene that it is
// given, whatever the number of threads.
package scene
