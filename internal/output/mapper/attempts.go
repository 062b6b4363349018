package mapper

import (
	"maps"
	"slices"
	"strconv"
	"strings"

	"github.com/tiepoint-sfm/tiepoint/internal/output/check"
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

// attempts lists what to try, in order, until a model has all photos. On thinned
// tracks the incremental mapper was the faster on each of nine scenes, and seldom the less accurate.
func attempts(method Method, backend Backend) []attempt {
	switch {
	case method == Global:
		return []attempt{{method: Global}, {method: Global, thorough: true}}
	case method == Auto && backend.HasGlobalMapper():
		return []attempt{{method: Incremental}, {method: Incremental, thorough: true}, {method: Global}}
	}
	return []attempt{{method: Incremental}, {method: Incremental, thorough: true}}
}

// incrementalOptions adjust the bundle less often and less finely than COLMAP would.
var incrementalOptions = options{
	"extract_colors": "0",
	// The mapper would discard a model of under 10 photos, even the only one.
	"min_model_size": "2",
	// It would refuse to start on a drive straight ahead. The angle that it asks for is guard enough.
	"init_max_forward_motion": "1",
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

// addFlags takes the mapper's flags as the verdict prints them, each followed by its value.
func (o options) addFlags(flags []string) {
	for i := 0; i+1 < len(flags); i += 2 {
		o[strings.TrimPrefix(flags[i], "--Mapper.")] = flags[i+1]
	}
}

// options returns the mapper's, with the verdict's remedies.
func (a attempt) options(job Job, verdict *check.Report) options {
	chosen := maps.Clone(incrementalOptions)
	if a.method == Global {
		chosen = maps.Clone(globalOptions)
	}
	// Where the verdict connects every photo, there is no stray one to let in.
	if a.thorough || verdict.Verdict == check.Complete {
		chosen.addFlags(check.TrustingFlags())
	}
	if a.thorough && slices.ContainsFunc(verdict.Findings, func(f check.Finding) bool { return f.Code == "forward_motion" }) {
		// The mapper halves it twice before it gives up.
		chosen["init_min_tri_angle"] = "6"
	}
	chosen.addFlags(verdict.MapperFlags)
	chosen["num_threads"] = strconv.Itoa(job.Threads)
	chosen["random_seed"] = strconv.FormatUint(job.Seed%(1<<31), 10)
	return chosen
}
