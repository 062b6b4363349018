// Package camera maps pixels to rays and back, for each of COLMAP's lens models.
//
// Pixels have (0, 0) at the centre of the first stored pixel, and so has a
// principal point: it is half a pixel less than in COLMAP. Rays are in the
// camera's frame, with x to the right, y down and z forward. Fisheye models
// hold beyond 180° of view, where z is negative.
package camera
