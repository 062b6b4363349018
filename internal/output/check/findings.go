package check

import (
	"fmt"
	"slices"
	"strings"
)

const (
	// fewKeypoints cannot give a pair joinInliers with any margin.
	fewKeypoints = 100
	// smallestModel is the mapper's min_model_size.
	smallestModel = 10
	// leastTriangulated is the mapper's tri_min_angle, in degrees.
	leastTriangulated = 1.5
	// mostListed bounds the findings of a kind that comes once for each case.
	mostListed = 10
)

// judge sets the verdict from the groups.
func (r *Report) judge() {
	models, mapped := 0, 0
	for _, group := range r.Groups {
		if group.Maps {
			models++
			mapped += len(group.Photos)
		}
	}
	r.Verdict, r.WillMap = Partial, models > 0
	switch total := len(r.Photos); {
	case models == 0:
		r.Verdict, r.Headline = Fails, "This database will not map."
	case models > 1:
		r.Headline = fmt.Sprintf("This database will map, but as %d separate models, with %d of its %d photos.", models, mapped, total)
	case mapped < total:
		r.Headline = fmt.Sprintf("This database will map, with %d of its %d photos.", mapped, total)
	default:
		r.Verdict, r.Headline = Complete, fmt.Sprintf("This database will map: all %d photos are connected.", total)
	}
}

func (r *Report) add(severity Severity, code string, photos []string, cause, remedy string) {
	if photos == nil {
		photos = []string{}
	}
	r.Findings = append(r.Findings, Finding{Code: code, Severity: severity, Cause: cause, Remedy: remedy, Photos: photos})
}

// loss is the severity of losing photos.
func (r *Report) loss() Severity {
	if r.WillMap {
		return Warning
	}
	return Error
}

// where names the photos that have a property.
func (r *Report) where(has func(i int, p Photo) bool) []string {
	var names []string
	for i, p := range r.Photos {
		if has(i, p) {
			names = append(names, p.Name)
		}
	}
	slices.Sort(names)
	return names
}

func (r *Report) explain(g *graph, duplicates [][]int32) {
	if r.explainMissingStage(g) {
		return
	}
	if r.origin.unverified > 0 && r.Verdict != Complete {
		r.explainUnverified()
	}
	r.explainStarts()
	r.explainGroups()
	r.explainLoosePhotos()
	r.explainSmallModels()
	r.explainWeakLinks(g)
	if photos := r.where(func(i int, _ Photo) bool { return g.watermarked[i] }); photos != nil {
		r.MapperFlags = append(r.MapperFlags, "--Mapper.ignore_watermarks", "1")
		r.add(Warning, "watermark", photos,
			fmt.Sprintf("%s in pairs that share only a logo, date or frame.", photosAre(len(photos))),
			"Mask it"+r.origin.how("tiepoint run --masks", "--ImageReader.mask_path")+", or map with --Mapper.ignore_watermarks 1.")
	}
	r.explainDuplicates(g, duplicates)
	r.explainFocalLengths(g)
}

// explainMissingStage reports work that was never done, which hides all else.
func (r *Report) explainMissingStage(g *graph) bool {
	switch {
	case len(r.Photos) < 2:
		r.add(Error, "too_few_photos", nil, fmt.Sprintf("It holds %s.", count(len(r.Photos), "photo")),
			"Give at least three overlapping photos, taken from different places.")
	case r.where(func(_ int, p Photo) bool { return p.Keypoints > 0 }) == nil:
		r.add(Error, "no_keypoints", nil, "No photo has keypoints.",
			"Extract features, and make sure that the photos are not blank and that masks do not cover them.")
	case g.tried == 0:
		r.explainUnmatched()
	case len(g.links) == 0 && r.origin.unverified > 0:
		r.explainUnverified()
	default:
		return false
	}
	return true
}

func (r *Report) explainStarts() {
	var still, forward, short []string
	most, mostAhead := 0.0, 0.0
	for _, group := range r.Groups {
		switch {
		case group.Maps && group.Start.Forward:
			forward = append(forward, group.Photos...)
		case group.Maps:
		case group.Start.Forward && group.Start.Parallax >= leastTriangulated:
			short = append(short, group.Photos...)
			mostAhead = max(mostAhead, group.Start.Parallax)
		default:
			still = append(still, group.Photos...)
			most = max(most, group.Start.Parallax)
		}
	}
	if still != nil {
		r.add(r.loss(), "no_parallax", still,
			fmt.Sprintf("Among %d photos no reliable pair has enough parallax to start from (%.1f° at most, and the mapper needs %.0f°): "+
				"they were taken from one spot, as for a panorama, or of something too far away.", len(still), most, leastParallax),
			"Add photos from other places: step sideways by a tenth of the distance to the subject or more. Turning the camera gives no depth.")
	}
	if forward != nil {
		r.MapperFlags = append(r.MapperFlags, "--Mapper.init_max_forward_motion", "1")
		r.add(Warning, "forward_motion", forward,
			fmt.Sprintf("Among %d photos the camera only moves along its line of sight. By default the mapper refuses to start from that, "+
				"and it cannot find the focal length.", len(forward)),
			"Map with --Mapper.init_max_forward_motion 1, as tiepoint map does. For true depths, give the focal length or add photos taken a step to the side.")
	}
	if short != nil {
		r.add(r.loss(), "forward_motion", short,
			fmt.Sprintf("Among %d photos the camera only moves a short way along its line of sight: the parallax is %.1f° at most, "+
				"and the mapper needs %.0f° and motion to the side.", len(short), mostAhead, leastParallax),
			"Go on for longer, and step to the side. For a model with uncertain depths, map with "+
				"--Mapper.init_max_forward_motion 1 --Mapper.init_min_tri_angle 2.")
	}
}

func (r *Report) explainGroups() {
	for i, group := range r.Groups {
		if i == 0 {
			continue
		}
		photos := group.Photos
		cause := fmt.Sprintf("%d photos form a separate group, with no pair of %d inliers to the largest group (%d photos).",
			len(photos), joinInliers, len(r.Groups[0].Photos))
		if i == mostListed && i < len(r.Groups)-1 {
			photos = r.where(func(_ int, p Photo) bool { return p.Group >= i })
			cause = fmt.Sprintf("%d more photos form %d more groups.", len(photos), len(r.Groups)-i)
		}
		r.add(Warning, "separate_group", photos, cause,
			"If they show another scene, move them to a folder of their own. If not, "+r.waysToConnect()+".")
		if i == mostListed {
			return
		}
	}
}

// waysToConnect offers more pairs only if some were left out.
func (r *Report) waysToConnect() string {
	const addPhotos = "add photos from viewpoints in between"
	if n := len(r.Photos); r.Pairs.Tried < n*(n-1)/2 {
		return "match more pairs" + r.origin.how("--set pairs.method=exhaustive", "colmap exhaustive_matcher") + ", or " + addPhotos
	}
	return addPhotos
}

func (r *Report) explainLoosePhotos() {
	bare := r.where(func(_ int, p Photo) bool { return p.Group < 0 && p.Keypoints < fewKeypoints })
	if bare != nil {
		r.add(r.loss(), "few_keypoints", bare,
			fmt.Sprintf("%s left out for having under %d keypoints.", photosAre(len(bare)), fewKeypoints),
			"Look for blur, darkness, blank surfaces or a mask that covers too much; retake or remove such photos.")
	}
	stray := r.where(func(_ int, p Photo) bool { return p.Group < 0 && p.Keypoints >= fewKeypoints })
	if stray != nil {
		r.add(r.loss(), "unconnected", stray,
			fmt.Sprintf("%s not connected: too few matches with any other photo (under %d inliers).", photosAre(len(stray)), joinInliers),
			"Remove what shows something else. For the rest, "+r.waysToConnect()+".")
	}
	thin := r.where(func(_ int, p Photo) bool { return p.Group >= 0 && p.MostInliers < safeInliers })
	if thin != nil {
		r.add(Warning, "few_matches", thin,
			fmt.Sprintf("%s held by few matches (under %d inliers in any pair), and may be left out.", photosAre(len(thin)), safeInliers),
			"Extract more keypoints"+r.origin.how("raise detect.max_keypoints", "raise --SiftExtraction.max_num_features")+", or "+r.waysToConnect()+"."+r.lowerDemands())
	}
}

// TrustingFlags let a photo join on half the usual evidence, which takes a model
// across weak links: from 52 to all 75 photos of a walk through an office.
func TrustingFlags() []string {
	return []string{"--Mapper.abs_pose_min_num_inliers", "15", "--Mapper.tri_ignore_two_view_tracks", "0"}
}

// lowerDemands adds the flags that take the mapper across thin links, and returns the sentence that says so.
func (r *Report) lowerDemands() string {
	// Where photos are left out, these might let one in by chance.
	if r.Verdict != Complete {
		return ""
	}
	flags := TrustingFlags()
	if !slices.Contains(r.MapperFlags, flags[0]) {
		r.MapperFlags = append(r.MapperFlags, flags...)
	}
	return " Or map with " + strings.Join(flags, " ") + ", as tiepoint map does."
}

// explainSmallModels follows COLMAP 3.8, which discards even its only model if
// that is small and lacks any photo that has a verified pair.
func (r *Report) explainSmallModels() {
	needed := min(smallestModel, len(r.where(func(_ int, p Photo) bool { return p.Pairs > 0 })))
	small := r.where(func(_ int, p Photo) bool {
		return p.Group >= 0 && r.Groups[p.Group].Maps && len(r.Groups[p.Group].Photos) < needed
	})
	if small == nil {
		return
	}
	r.MapperFlags = append(r.MapperFlags, "--Mapper.min_model_size", "2")
	remedy := "Map with --Mapper.min_model_size 2."
	// The mapper relaxes its demands only while it has no model. The lower angle
	// is not among the flags, since it would give the largest model a worse start.
	if slices.ContainsFunc(r.Groups[1:], func(g Group) bool { return g.Maps && g.Start.Parallax < wantedParallax }) {
		remedy += fmt.Sprintf(" If a group still gets no model, add --Mapper.init_min_tri_angle %.0f.", leastParallax)
	}
	r.add(Warning, "small_model", small,
		fmt.Sprintf("%s in models of under %d photos, which the mapper discards by default.", photosAre(len(small)), needed), remedy)
}

func (r *Report) explainWeakLinks(g *graph) {
	for i := len(g.weak) - 1; i >= max(0, len(g.weak)-mostListed); i-- {
		l := g.named(g.weak[i])
		r.add(Warning, "weak_link", []string{l.A, l.B},
			fmt.Sprintf("Two parts of a group hang on a weak link: their best pair has %d inliers, so the model may split there.", l.Inliers),
			"Near these two photos, "+r.waysToConnect()+"."+r.lowerDemands())
	}
}

func (r *Report) explainDuplicates(g *graph, duplicates [][]int32) {
	const remedy = "Keep one of each: copies cost time and add no depth."
	if len(duplicates) <= mostListed {
		for _, same := range duplicates {
			r.add(Note, "duplicates", g.names(same), fmt.Sprintf("%d photos are duplicates: they show the same view.", len(same)), remedy)
		}
		return
	}
	var photos []string
	for _, same := range duplicates {
		photos = append(photos, g.names(same)...)
	}
	r.add(Note, "duplicates", photos,
		fmt.Sprintf("%d photos are duplicates: they show only %d views, and are listed view by view.", len(photos), len(duplicates)), remedy)
}

func (r *Report) explainFocalLengths(g *graph) {
	photos := r.where(func(_ int, p Photo) bool { return !p.FocalKnown })
	if photos == nil {
		return
	}
	cameras := map[int]bool{}
	for _, camera := range g.cameras {
		if !camera.FocalKnown {
			cameras[camera.ID] = true
		}
	}
	cause := fmt.Sprintf("%s without a focal length, so the mapper starts from a guess.", photosAre(len(photos)))
	remedy := "That mostly works. It is safer to use originals with their EXIF tags, or to give the camera's parameters" +
		r.origin.how("--set camera.params=…", "--ImageReader.camera_params")
	if len(cameras) > 1 {
		remedy += "; if one camera took them all, say so" + r.origin.how("--set camera.grouping=single", "--ImageReader.single_camera 1")
	}
	if len(photos) == len(r.Photos) {
		photos = nil
	}
	r.add(Note, "no_focal_length", photos, cause, remedy+".")
}

func count(n int, noun string) string {
	if n == 1 {
		return "1 " + noun
	}
	return fmt.Sprintf("%d %ss", n, noun)
}

func photosAre(n int) string {
	if n == 1 {
		return "1 photo is"
	}
	return fmt.Sprintf("%d photos are", n)
}
