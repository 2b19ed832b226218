package prompts

import (
	"time"

	"github.com/mcptt/mcptt/client/api"
	"github.com/mcptt/mcptt/client/internal/env"
	"github.com/mcptt/mcptt/client/internal/tone"
	"github.com/mcptt/mcptt/client/internal/voice"
)

const (
	missedWords        = "missed message"
	nothingMissedWords = "no missed messages"

	// Bursts are one batch while each is fetched within batchGap of the last, for up to maxBatchTime.
	batchGap, maxBatchTime = 15 * time.Second, time.Minute
	// missedLife lets the news wait for the end of a conversation.
	missedLife = 2 * time.Minute
	// refusalLife is for how long a refusal is still taken for the answer to a button.
	refusalLife = 10 * time.Second
)

// missed tells that missed speech waits, and why a request to play it has failed.
type missed struct {
	announcer *announcer
	clock     *env.Clock

	batchBegan, fetchedAt time.Duration // 0 if there is no batch
	news, refusal         *message
}

func (m *missed) observe(e api.Event) {
	switch e.Type {
	case api.BurstMissed:
		m.noteFetched()
	case api.BurstReplayed:
		m.endBatch()
	}
}

func (m *missed) noteFetched() {
	isSameBatch := m.clock.Within(m.fetchedAt, batchGap) && m.clock.Within(m.batchBegan, maxBatchTime)
	m.fetchedAt = m.clock.Now()
	if isSameBatch {
		return
	}
	m.withdraw()
	m.batchBegan = m.clock.Now()
	m.news = m.announcer.say(message{words: missedWords, tone: tone.Missed, rank: voice.News, life: missedLife})
}

// endBatch is for when the user knows what waits, so that the next burst is news again.
func (m *missed) endBatch() {
	m.withdraw()
	m.batchBegan, m.fetchedAt = 0, 0
}

func (m *missed) withdraw() {
	m.announcer.withdraw(m.news)
	m.announcer.withdraw(m.refusal)
}

func (m *missed) noteRefusal(request api.Request, why env.Reason) {
	replay, isReplay := request.(*api.Replay)
	if !isReplay || !replay.Missed {
		return
	}
	answer := message{words: "cannot play now", tone: tone.Deny, rank: voice.Answer, life: refusalLife}
	if why == env.NothingHeard {
		m.endBatch()
		answer.words, answer.tone = nothingMissedWords, tone.NothingMissed
	}
	m.announcer.withdraw(m.refusal)
	m.refusal = m.announcer.say(answer)
}
