/* One link with its codec and its queue of commands: sends them in order, matches replies and
 * times them out. Several readers may use one channel, as on a bus. It lives as long as it has
 * users. Requests belong to their callers. */
#pragma once

#include "base/loop.h"
#include "link/link.h"
#include "protocols/protocol.h"
#include "reader/tap.h"

typedef struct tl_channel tl_channel;

typedef struct tl_channel_user {
    tl_node node;
    tl_sink *sink; /* the first user's gets what nobody asked for; `reply` is not used */
    void (*decoded)(struct tl_channel_user *user); /* after each batch of bytes */
    void (*link_changed)(struct tl_channel_user *user);
    void (*turn_came)(struct tl_channel_user *user, uint64_t waited_us); /* its command goes out */
    tl_trace_label label;                                                /* empty unless traced */
    tl_purpose purpose;                                                  /* of its commands */
    uint64_t commands, timeouts, late_replies;
} tl_channel_user;

typedef struct tl_request {
    tl_command command; /* its bytes pass to the channel */
    tl_channel_user *user;
    bool is_poll; /* other readers' commands may go first */
    /* Gets a reply or else an error, and neither if a reply was optional and none came. */
    void (*done)(struct tl_request *request, const tl_reply *reply, const tl_error *error);

    tl_channel *channel; /* NULL unless it is queued or in flight */
    tl_node node;
    tl_timer timer;
    uint64_t queued_at_us;
    unsigned overtaken;
    bool sent;
    unsigned extensions;
    uint64_t frame_start; /* where in the input the frame began that it was last extended for */
} tl_request;

tl_channel *tl_channel_new(const tl_protocol *protocol, const tl_address *address);
void tl_channel_join(tl_channel *channel, tl_channel_user *user);
/* Records the link in the trace from now on, with this user's share under `label`. */
void tl_channel_trace(tl_channel *channel, tl_channel_user *user, const char *label);
/* Adds a line of text to the trace, after the bytes received so far. `event` must be static. */
void tl_channel_trace_line(tl_channel *channel, const tl_channel_user *user, const char *event,
                           const char *text);
/* TL_FOR_SCRIPT also marks the start of a call in the trace. */
void tl_channel_set_purpose(tl_channel *channel, tl_channel_user *user, tl_purpose purpose);
/* Fails the user's requests. The last to leave frees the channel. */
void tl_channel_leave(tl_channel *channel, tl_channel_user *user);

typedef enum { TL_CLOSED, TL_OPENING, TL_OPEN } tl_channel_state;

/* Starts to open it, if it is closed. Users hear of the outcome through link_changed. */
void tl_channel_open(tl_channel *channel);
/* Listens at its address from now on, in place of connecting to it. Every client is heard. The
 * newest is the channel's link, so `open` waits for a client, and a newcomer closes the channel. */
bool tl_channel_accept(tl_channel *channel, tl_error *error);
void tl_channel_close(tl_channel *channel, const char *reason);
tl_channel_state tl_channel_get_state(const tl_channel *channel);
/* Why it last closed. */
const char *tl_channel_reason(const tl_channel *channel);
tl_link_fault tl_channel_fault(const tl_channel *channel);
/* For the links that it opens from now on. The caller keeps the layer alive. */
void tl_channel_set_layer(tl_channel *channel, const tl_link_layer *layer);
uint64_t tl_channel_bytes_received(const tl_channel *channel);

void tl_channel_tune(tl_channel *channel, const tl_value *facts);
const tl_value *tl_channel_findings(tl_channel *channel);
/* Tunes the codec now, and for every later link. It keeps a copy. */
void tl_channel_set_up(tl_channel *channel, const tl_value *facts);
/* While this is on, commands stay out of traces, as do the bytes from a link that it opened. It is
 * for secrets that the codec cannot find. */
void tl_channel_withhold(tl_channel *channel, bool withholds);
bool tl_channel_encode(tl_channel *channel, const char *name, const tl_value *arguments,
                       tl_command *command, tl_error *error);
/* If it returns false, nothing was sent and `done` is not called. */
bool tl_channel_submit(tl_channel *channel, tl_request *request, tl_error *error);
/* Withdraws a request without calling `done`. Harmless if it has ended. */
void tl_request_cancel(tl_request *request);
/* Sends bytes that get no reply, if the link is open. */
void tl_channel_send(tl_channel *channel, tl_bytes bytes);
