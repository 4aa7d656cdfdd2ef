package cluster

import (
	"context"
	"crypto/x509"
	"errors"
	"fmt"
	"io"
	"strconv"
	"strings"
	"syscall"
	"time"

	"github.com/redis/go-redis/v9"
	"github.com/redis/go-redis/v9/logging"
	"github.com/redis/go-redis/v9/maintnotifications"
)

// field names the one value of an entry.
const field = "e"

type redisStreams struct {
	client redis.UniversalClient
	server *server
}

// newRedisStreams connects only when it is used.
func newRedisStreams(s *server) *redisStreams {
	// The library would print each failed dial; health logs an outage once.
	logging.Disable()
	const dialTimeout, readTimeout = 3 * time.Second, 10 * time.Second // the last is enough for an inventory on a slow link
	// The library asks the Sentinels for the master within one dial, so that must outlast each that is silent.
	findTimeout := dialTimeout + time.Duration(len(s.addresses))*readTimeout
	return &redisStreams{server: s, client: redis.NewUniversalClient(&redis.UniversalOptions{
		Addrs: s.addresses, MasterName: s.master, DB: s.db, TLSConfig: s.tls,
		Username: s.login.user, Password: s.login.password,
		SentinelUsername: s.sentinelLogin.user, SentinelPassword: s.sentinelLogin.password,
		Protocol: 2, DisableIdentity: true,
		MaintNotificationsConfig: &maintnotifications.Config{Mode: maintnotifications.ModeDisabled},
		PoolSize:                 5,  // one for each of a node's jobs
		MaxRetries:               -1, // the jobs try again themselves
		DialerRetries:            1,
		Dialer:                   redis.NewDialer(&redis.Options{DialTimeout: dialTimeout, TLSConfig: s.tls}),
		DialTimeout:              findTimeout, ReadTimeout: readTimeout,
	})}
}

func (r *redisStreams) add(ctx context.Context, data []byte, keep int) error {
	args := &redis.XAddArgs{Stream: logStream, MaxLen: int64(keep), Approx: true, Values: []any{field, data}}
	return r.explain(r.client.XAdd(ctx, args).Err())
}

func (r *redisStreams) read(ctx context.Context, stream, after string, count int) ([]entry, error) {
	found, err := r.client.XRead(ctx,
		&redis.XReadArgs{Streams: []string{stream, after}, Count: int64(count), Block: readWait}).Result()
	if errors.Is(err, redis.Nil) {
		return nil, nil
	}
	if err != nil || len(found) == 0 {
		return nil, r.explain(err)
	}
	clock, err := r.client.Time(ctx).Result()
	if err != nil {
		return nil, r.explain(err)
	}
	now, entries := time.Now(), make([]entry, len(found[0].Messages))
	for i, m := range found[0].Messages {
		data, _ := m.Values[field].(string) // an entry without it is unreadable, like any forgery
		entries[i] = entry{id: m.ID, data: []byte(data), added: now.Add(-age(m.ID, clock))}
	}
	return entries, nil
}

// age reads the time in an entry's ID, which is ahead of a clock that stepped back.
func age(id string, clock time.Time) time.Duration {
	text, _, _ := strings.Cut(id, "-")
	millis, err := strconv.ParseInt(text, 10, 64)
	if err != nil || millis > clock.UnixMilli() {
		return 0
	}
	return clock.Sub(time.UnixMilli(millis))
}

func (r *redisStreams) reaches(ctx context.Context, id string) (bool, error) {
	found, err := r.client.XRangeN(ctx, logStream, id, "+", 1).Result()
	return len(found) > 0, r.explain(err)
}

func (r *redisStreams) openLane(ctx context.Context, lane string, data []byte) (string, error) {
	tx := r.client.TxPipeline()
	added := tx.XAdd(ctx, &redis.XAddArgs{Stream: lane, Values: []any{field, data}})
	tx.Expire(ctx, lane, laneLife)
	_, err := tx.Exec(ctx)
	return added.Val(), r.explain(err)
}

func (r *redisStreams) extendLane(ctx context.Context, lane string, data []byte) error {
	err := r.client.XAdd(ctx, &redis.XAddArgs{Stream: lane, NoMkStream: true, Values: []any{field, data}}).Err()
	if errors.Is(err, redis.Nil) {
		return errLaneGone
	}
	return r.explain(err)
}

func (r *redisStreams) laneLength(ctx context.Context, lane string) (int, error) {
	n, err := r.client.XLen(ctx, lane).Result()
	return int(n), r.explain(err)
}

func (r *redisStreams) renewLane(ctx context.Context, lane, id string) error {
	if err := r.client.XTrimMinID(ctx, lane, id).Err(); err != nil {
		return r.explain(err)
	}
	exists, err := r.client.Expire(ctx, lane, laneLife).Result()
	if err == nil && !exists {
		return errLaneGone
	}
	return r.explain(err)
}

func (r *redisStreams) closeLane(ctx context.Context, lane string) error {
	return r.explain(r.client.Del(ctx, lane).Err())
}

func (r *redisStreams) close() { _ = r.client.Close() }

// explain adds the server and the cure to err, which may be nil. It takes out the
// passwords, since Redis quotes the arguments of a command that it does not know.
func (r *redisStreams) explain(err error) error {
	if err == nil {
		return nil
	}
	text := err.Error()
	for _, password := range []string{r.server.login.password, r.server.sentinelLogin.password} {
		if password != "" {
			text = strings.ReplaceAll(text, password, "xxxxx")
		}
	}
	return fmt.Errorf("redis at %s: %s; %s", strings.Join(r.server.addresses, ", "), strings.TrimRight(text, ". "), cure(err))
}

func cure(err error) string {
	says := func(word string) bool { return strings.Contains(err.Error(), word) }
	switch {
	case says("WRONGPASS"), says("NOAUTH"):
		return "check the user and password in cluster.url"
	case says("NOPERM"), says("EXECABORT"):
		return "give the user the ACL rule in docs/cluster.md"
	case says("OOM "):
		return "raise Redis's maxmemory"
	case says("READONLY"):
		return "point cluster.url at the master, or at its Sentinels"
	case says("WRONGTYPE"), says("last possible ID"):
		return "delete the key " + logStream + ", which loses nothing"
	case errors.As(err, new(x509.UnknownAuthorityError)):
		return "name the CA's certificate with ?ca_file=PATH in cluster.url"
	case errors.As(err, new(x509.HostnameError)):
		return "give the certificate's name with ?server_name=NAME in cluster.url"
	case says("remote error: tls"):
		return "if Redis wants a client certificate, add cert_file and cert_key_file to cluster.url"
	case errors.Is(err, io.EOF), errors.Is(err, syscall.ECONNRESET):
		return "check that Redis is running, and that cluster.url has rediss:// if it wants TLS"
	}
	return "check that Redis is running and that cluster.url is right"
}
