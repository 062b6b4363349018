package configs

import "github.com/tiepoint-sfm/tiepoint/internal/stage/video"

// Video says which frames of a video are used.
type Video struct {
	Use       string  `key:"use" choices:"auto all none" doc:"Which videos in a folder are read; auto leaves out the clips of Live Photos."`
	MaxFrames int     `key:"max_frames" range:"2 20000" doc:"The most frames from each video."`
	Step      float64 `key:"step" range:"0.05 10" doc:"Scales the motion between chosen frames: 0.5 gives twice as many."`
	MaxGap    int     `key:"max_gap" range:"0 1000000" doc:"Choose one of every so many frames even without motion. 0 goes by motion alone."`
	CropBars  bool    `key:"crop_bars" doc:"Cut off black bars, unless masks or camera.params are given."`
}

func defaultVideo() Video {
	o := video.NewOptions()
	return Video{Use: "auto", MaxFrames: o.MaxFrames, Step: o.Step, MaxGap: o.MaxGap, CropBars: o.CropBars}
}
