/* One try at being connected to a broker, through libmosquitto. No call blocks: the owner polls
 * the socket and calls `step`. What the broker says is added to `events`. libmosquitto's own loop
 * is never used: it calls select(), which cannot take a descriptor above 1023. */
#pragma once

#include "tls.h"

#include "base/value.h"

#include <mosquitto.h>

typedef struct {
    const char *address; /* numeric */
    int port, keepalive_seconds;
    bool version_5, secure;
    const char *client_id, *username, *password; /* the last two may be NULL */
    const char *will_topic, *will;               /* retained; both or neither */
    uint32_t max_packet_bytes;
    tl_tls_settings tls;
} tl_session_settings;

/* The caller embeds it zeroed. */
typedef struct {
    struct mosquitto *client;
    tl_tls tls;
    tl_arena arena;
    tl_value *events; /* records, each with its `kind`; NULL for none */
    size_t event_count;
    bool ended; /* "closed" is or was among the events */
} tl_session;

/* A failure is a "closed" event. */
void tl_session_open(tl_session *session, const tl_session_settings *settings);
/* Reads and writes what it can, and keeps the connection alive. Call it once a second or more. */
void tl_session_step(tl_session *session);
/* Ends the session if `status`, of a call of libmosquitto, is a failure. */
void tl_session_check(tl_session *session, int status);
bool tl_session_wants_write(const tl_session *session);
/* Whether there is more to read that polling the socket would not show. */
bool tl_session_has_unread(const tl_session *session);
void tl_session_forget_events(tl_session *session);
void tl_session_free(tl_session *session);
