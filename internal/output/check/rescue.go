package check

import (
	"fmt"
	"slices"
)

// OfferRescue recommends second tries, by the given flags, if the photos are in pieces.
func (r *Report) OfferRescue(flags string) {
	at := slices.IndexFunc(r.Findings, func(f Finding) bool { return f.Code == "separate_group" || f.Code == "unconnected" })
	if at < 0 {
		return
	}
	r.Findings = slices.Insert(r.Findings, at, Finding{
		Code: "in_pieces", Severity: r.Findings[at].Severity, Photos: []string{},
		Cause:  "The photos are in pieces. ALIKED and LightGlue may join them where walls are bare, or the view or the light changes much.",
		Remedy: fmt.Sprintf("Run the same command again with %s. It keeps all finished work, and downloads 50 MB of weights once.", flags),
	})
}
