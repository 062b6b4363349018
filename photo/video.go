package photo

import (
	"errors"
	"io"
	"strings"
)

// streamExtensions name videos without a signature, but other files too, so [Scan] passes over them.
var streamExtensions = strings.Fields(".ts .dv .h264 .h265 .hevc .ivf .nut .ogv .y4m")

// IsVideo reports whether a file is a video by its first bytes or, where those
// say nothing, by its name.
func IsVideo(path string) bool {
	err := withContent(path, func(data *io.SectionReader) error {
		_, err := identify(data, path)
		return err
	})
	unknown := errors.Is(err, errEmpty) || errors.Is(err, errUnknown)
	return errors.Is(err, errVideo) || unknown && (hasExtension(path, videoExtensions) || hasExtension(path, streamExtensions))
}

// IsVideo reports whether [Scan] skipped the file for being a video.
func (s Skipped) IsVideo() bool { return s.Reason == errVideo.Error() }
