package mapper

import (
	"maps"
	"strconv"
	"strings"
)

// Method is one of COLMAP's mappers, or the choice between them.
type Method string

// The methods.
const (
	Auto        Method = "auto"
	Incremental Method = "incremental"
	Global      Method = "global"
)

// Methods lists them, the default first.
var Methods = []Method{Auto, Incremental, Global}

// attempt is one way to find the poses.
type attempt struct {
	method Method
	// thorough gives the photos that are still missing, and their neighbours,
	// all their tracks, and lowers the mapper's demands.
	thorough bool
}

func (a attempt) String() string {
	if a.thorough {
		return string(a.method) + " mapper with all tracks"
	}
	return string(a.method) + " mapper"
}

// attempts lists what to try, in order, until a model has all photos.
func attempts(method Method, backend Backend) []attempt {
	switch {
	case method == Global:
		return []attempt{{method: Global}, {method: Global, thorough: true}}
	case method == Auto && backend.HasGlobalMapper():
		return []attempt{{method: Incremental}, {method: Global}, {method: Incremental, thorough: true}}
	}
	return []attempt{{method: Incremental}, {method: Incremental, thorough: true}}
}

// incrementalOptions adjust the bundle less often and less finely than COLMAP would.
var incrementalOptions = options{
	"extract_colors": "0",
	// The mapper would discard a model of under 10 photos, even the only one.
	"min_model_size": "2",
	// COLMAP 3.12 renamed images to frames.
	"ba_global_images_ratio": "1.5", "ba_global_frames_ratio": "1.5", "ba_global_points_ratio": "1.5",
	"ba_global_max_refinements": "2", "ba_global_function_tolerance": "1e-4",
	"ba_local_max_refinements": "1", "ba_local_function_tolerance": "1e-2",
}

var globalOptions = options{
	"min_model_size": "2",
	// Its own triangulation would be thrown away.
	"skip_retriangulation": "1",
	"gp_use_gpu":           "0",
}

// thoroughOptions let a photo join on half the usual evidence, and a model start from any motion.
var thoroughOptions = options{
	"abs_pose_min_num_inliers": "15", "init_max_forward_motion": "1", "tri_ignore_two_view_tracks": "0",
}

// options returns the mapper's, with the remedies, which are words of COLMAP's command line.
func (a attempt) options(job Job, remedies []string) options {
	chosen := maps.Clone(incrementalOptions)
	if a.method == Global {
		chosen = maps.Clone(globalOptions)
	}
	if a.thorough {
		maps.Copy(chosen, thoroughOptions)
	}
	for i := 0; i+1 < len(remedies); i += 2 {
		chosen[strings.TrimPrefix(remedies[i], "--Mapper.")] = remedies[i+1]
	}
	chosen["num_threads"] = strconv.Itoa(job.Threads)
	chosen["random_seed"] = strconv.FormatUint(job.Seed%(1<<31), 10)
	return chosen
}
