package nearest

// Squared returns the squared distance between two vectors.
func Squared(a, b []int8) int32 {
	var squared [1]int32
	squaredToEach(squared[:], a, b, 0)
	return squared[0]
}

// vectorised reports whether the distance kernels take these arguments.
func vectorised(dst []int32, query, vectors []int8, stride int) bool {
	return len(dst) > 0 && len(query) > 0 && len(query)%16 == 0 && (len(dst)-1)*stride+len(query) <= len(vectors)
}

// squaredToEachPortable sets dst[i] to the squared distance from the query to
// the vector that starts at i·stride.
func squaredToEachPortable(dst []int32, query, vectors []int8, stride int) {
	for i := range dst {
		var sum int32
		for k, v := range vectors[i*stride:][:len(query)] {
			d := int32(query[k]) - int32(v)
			sum += d * d
		}
		dst[i] = sum
	}
}
