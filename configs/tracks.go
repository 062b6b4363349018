package configs

// Tracks is the stage that joins the inliers into tracks and refines them.
type Tracks struct {
	Method      string `key:"method" choices:"auto none"`
	MaxPerPhoto int    `key:"max_per_photo" for:"auto" range:"0 200000" doc:"Thins the database to about this many tracks in each photo, for a faster mapper and fewer points. 0 keeps all."`
}

func (t *Tracks) reset(method string) { *t = Tracks{Method: method} }
