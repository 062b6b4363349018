package pairing

import "slices"

// alongVideos gives each frame the next k of its video. The function tells which
// pairs are left to retrieval: frames a little further apart look alike too, but
// close no loop, and the second round reaches them. It is nil without videos.
func (p *Photos) alongVideos(order []int32, k int) (next neighbors, closesLoop func(i, j int32) bool) {
	if !slices.ContainsFunc(p.Videos, func(video string) bool { return video != "" }) {
		return nil, nil
	}
	sameVideo := func(i, j int32) bool { return p.Videos[i] != "" && p.Videos[i] == p.Videos[j] }
	next = following(order, k)
	for i, list := range next {
		next[i] = slices.DeleteFunc(slices.Clone(list), func(j int32) bool { return !sameVideo(int32(i), j) })
	}
	place := inverse(order)
	return next, func(i, j int32) bool {
		return !sameVideo(i, j) || int(max(place[i]-place[j], place[j]-place[i])) > 2*k
	}
}
