package match

import (
	"context"

	"github.com/tiepoint-sfm/tiepoint/feature"
)

// ContextMatcher is a matcher that can fail or be cancelled, such as a network.
type ContextMatcher interface {
	// MatchContext returns matches by increasing score.
	MatchContext(ctx context.Context, a, b *feature.Set) ([]feature.Match, error)
}

// WithContext makes a [ContextMatcher] of m. It looks at the context before it starts.
func WithContext(m Matcher) ContextMatcher { return infallible{m} }

type infallible struct{ Matcher }

func (m infallible) MatchContext(ctx context.Context, a, b *feature.Set) ([]feature.Match, error) {
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	return m.Match(a, b), nil
}
