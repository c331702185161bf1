#include "reader/channel.h"

#include "base/limits.h"
#include "reader/inbound.h"
#include "reader/intake.h"
#include "reader/link_check.h"

#include <stdio.h>
#include <stdlib.h>

enum { EXTENSION_US = 100 * TL_MS, MAX_EXTENSIONS = 300, MAX_OVERTAKINGS = 8 };

struct tl_channel {
    tl_address address;
    tl_link *link;
    tl_codec *link_codec; /* that of `intake`, or of the newest client */
    tl_inbound *clients;  /* NULL unless it listens. It owns `link` then */
    const tl_value *setup;
    tl_arena setup_arena;
    bool withholds;
    tl_channel_state state;
    char reason[400];
    tl_link_fault fault;
    tl_link_check check;
    uint64_t bytes_received;
    bool garbled; /* no valid frame has come since the last damaged one */
    tl_intake intake;
    tl_tap *tap; /* NULL until a user has a label */
    tl_sink sink;
    tl_node users;
    tl_node requests; /* those in flight come first */
    size_t request_count, in_flight;
    tl_job send_next;
};

static tl_request *request_at(tl_node *node)
{
    return TL_CONTAINER(node, tl_request, node);
}

/* On a bus, whatever arrives comes from the reader that was last asked. */
static tl_channel_user *current_user(tl_sink *sink)
{
    tl_channel *channel = TL_CONTAINER(sink, tl_channel, sink);
    return channel->in_flight ? request_at(channel->requests.next)->user
                              : TL_CONTAINER(channel->users.next, tl_channel_user, node);
}

void tl_request_cancel(tl_request *request)
{
    tl_channel *channel = request->channel;
    tl_buffer_free(&request->command.bytes);
    if (channel) {
        request->channel = NULL;
        tl_node_remove(&request->node);
        tl_timer_stop(&request->timer);
        channel->request_count--;
        channel->in_flight -= request->sent ? 1 : 0;
        tl_job_queue(&channel->send_next);
    }
}

static void end_unanswered(tl_request *request, const tl_error *error)
{
    bool fine = request->sent && request->command.reply_optional;
    tl_request_cancel(request);
    request->done(request, NULL, fine ? NULL : error);
}

/* Whether a reply is still coming in, as on a slow line, so that its time-out should be extended.
 * Steady noise also looks like the start of a frame, but at a new position each time. */
static bool may_be_arriving(tl_request *request)
{
    const tl_channel *channel = request->channel;
    size_t partial_size = channel->intake.codec.partial.size;
    uint64_t frame_start = channel->bytes_received - partial_size;
    bool is_noise = channel->garbled && request->extensions && frame_start != request->frame_start;
    request->frame_start = frame_start;
    return partial_size && !is_noise && request->command.timeout_ms > 0;
}

static void on_timeout(tl_timer *timer)
{
    tl_request *request = TL_CONTAINER(timer, tl_request, timer);
    if (may_be_arriving(request) && ++request->extensions <= MAX_EXTENSIONS) {
        tl_timer_start(timer, EXTENSION_US);
        return;
    }
    tl_error error;
    tl_fail(&error, TL_TIMEOUT, "no reply within %g s", request->command.timeout_ms / 1000.0);
    request->user->timeouts += request->command.reply_optional ? 0 : 1;
    end_unanswered(request, &error);
}

static void trace_command(const tl_channel *channel, const tl_request *request)
{
    const tl_channel_user *user = request->user;
    if (channel->withholds) {
        tl_tap_note(channel->tap, &user->label, "note", "a secret exchange is left out");
    } else {
        tl_tap_command(channel->tap, &user->label, user->purpose,
                       tl_buffer_bytes(&request->command.bytes));
    }
}

/* A job, since the codec must not be told of a command while it is decoding. */
static void send_next(tl_job *job)
{
    tl_channel *channel = TL_CONTAINER(job, tl_channel, send_next);
    TL_EACH_NODE (node, &channel->requests) {
        tl_request *request = request_at(node);
        if (channel->in_flight == channel->intake.codec.protocol->max_in_flight) {
            break;
        }
        if (!request->sent) {
            request->sent = true;
            request->user->commands++;
            request->user->turn_came(request->user, tl_uptime_us() - request->queued_at_us);
            channel->in_flight++;
            tl_codec_sending(channel->link_codec, &request->command);
            trace_command(channel, request);
            tl_link_write(channel->link, tl_buffer_bytes(&request->command.bytes));
            tl_timer_start(&request->timer, (uint64_t)request->command.timeout_ms * TL_MS);
        }
    }
}

static void note_frame(tl_sink *sink, bool sound)
{
    tl_channel *channel = TL_CONTAINER(sink, tl_channel, sink);
    channel->garbled = !sound;
    tl_link_check_frame(&channel->check, sound);
}

static void on_reply(tl_sink *sink, const tl_reply *reply)
{
    note_frame(sink, true);
    TL_EACH_NODE (node, &TL_CONTAINER(sink, tl_channel, sink)->requests) {
        tl_request *request = request_at(node);
        if (request->sent && request->command.id == reply->id) {
            tl_request_cancel(request);
            request->done(request, reply, NULL);
            return;
        }
    }
    current_user(sink)->late_replies++;
}

static void on_read(tl_sink *sink, const tl_read *read)
{
    note_frame(sink, true);
    tl_sink *target = current_user(sink)->sink;
    target->read(target, read);
}

static void on_notice(tl_sink *sink, const tl_notice *notice)
{
    note_frame(sink, true);
    tl_sink *target = current_user(sink)->sink;
    target->notice(target, notice);
}

static bool on_begin_delivery(tl_sink *sink, const tl_delivery *delivery)
{
    tl_sink *target = current_user(sink)->sink;
    return target->begin_delivery(target, delivery);
}

static void on_end_delivery(tl_sink *sink)
{
    tl_sink *target = current_user(sink)->sink;
    target->end_delivery(target);
}

static void on_bad_frame(tl_sink *sink, const char *reason)
{
    note_frame(sink, false);
    tl_sink *target = current_user(sink)->sink;
    target->bad_frame(target, reason);
}

static void on_answer(tl_sink *sink, tl_bytes bytes)
{
    tl_channel_send(TL_CONTAINER(sink, tl_channel, sink), bytes);
}

static bool wants_reports(tl_sink *sink)
{
    tl_sink *target = current_user(sink)->sink;
    return target->wants_reports(target);
}

static void end_batch(tl_sink *sink)
{
    TL_EACH_NODE (node, &TL_CONTAINER(sink, tl_channel, sink)->users) {
        tl_channel_user *user = TL_CONTAINER(node, tl_channel_user, node);
        user->decoded(user);
    }
}

static void on_decoded(tl_intake *intake)
{
    end_batch(intake->sink);
}

static void change_state(tl_channel *channel, tl_channel_state state)
{
    channel->state = state;
    TL_EACH_NODE (node, &channel->users) {
        tl_channel_user *user = TL_CONTAINER(node, tl_channel_user, node);
        user->link_changed(user);
    }
}

/* Those of `user`, or all if that is NULL. */
static void fail_requests(tl_channel *channel, const tl_channel_user *user, const char *reason)
{
    tl_error error;
    tl_fail(&error, TL_OFFLINE, "%s", reason);
    TL_EACH_NODE (node, &channel->requests) {
        if (!user || request_at(node)->user == user) {
            end_unanswered(request_at(node), &error);
        }
    }
}

static void trace_event(tl_channel *channel, const char *event, const char *reason)
{
    TL_EACH_NODE (node, &channel->users) {
        tl_tap_event(channel->tap, &TL_CONTAINER(node, tl_channel_user, node)->label, event,
                     reason);
    }
}

static void on_opened(void *owner)
{
    tl_channel *channel = owner;
    tl_link_kind kind = channel->address.kind;
    bool is_local = kind == TL_LINK_SERIAL || kind == TL_LINK_KEYBOARD;
    tl_link_check_start(&channel->check, is_local ? NULL : channel->link);
    trace_event(channel, "open", "");
    change_state(channel, TL_OPEN);
}

static void on_received(void *owner, tl_bytes bytes)
{
    tl_channel *channel = owner;
    channel->bytes_received += bytes.size;
    if (!channel->withholds) {
        tl_tap_received(channel->tap, bytes, channel->intake.codec.partial.size == 0);
    }
    tl_link_check_feed(&channel->check, &channel->intake, bytes);
}

static void end_link(tl_channel *channel, const char *event, const char *reason)
{
    if (!channel->clients) { /* each of those is traced by itself */
        trace_event(channel, event, reason);
    }
    channel->link = NULL;
    tl_link_check_start(&channel->check, NULL);
    snprintf(channel->reason, sizeof channel->reason, "%s", reason);
    tl_intake_reset(&channel->intake);
    if (channel->setup) {
        tl_channel_tune(channel, channel->setup);
    }
    fail_requests(channel, NULL, reason);
    change_state(channel, TL_CLOSED);
}

static void on_closed(void *owner, const char *reason)
{
    tl_channel *channel = owner;
    channel->fault = tl_link_get_fault(channel->link);
    end_link(channel, "lost", reason);
}

/* The channel is open only with the newest client. */
static void follow_clients(tl_channel *channel, const char *reason)
{
    tl_link *newest = tl_inbound_newest(channel->clients, &channel->link_codec);
    if (channel->state == TL_OPEN && newest != channel->link) {
        end_link(channel, "lost", reason);
    } else if (channel->state == TL_OPENING && newest) {
        channel->link = newest;
        change_state(channel, TL_OPEN);
    }
}

static void on_client_joined(tl_sink *sink)
{
    follow_clients(TL_CONTAINER(sink, tl_channel, sink), "another client has connected");
}

static void on_client_lost(tl_sink *sink)
{
    follow_clients(TL_CONTAINER(sink, tl_channel, sink), "the client's connection has ended");
}

bool tl_channel_accept(tl_channel *channel, tl_error *error)
{
    if (channel->clients) {
        return true;
    }
    tl_inbound_target target = { .protocol = channel->intake.codec.protocol,
                                 .sink = &channel->sink,
                                 .decoded = end_batch,
                                 .joined = on_client_joined,
                                 .lost = on_client_lost,
                                 .label = &current_user(&channel->sink)->label,
                                 .max_links = TL_MAX_CLIENTS };
    tl_address address = channel->address; /* a failure would clear its port */
    channel->clients = tl_inbound_open(&address, &target, error);
    if (channel->clients) {
        tl_inbound_set_up(channel->clients, channel->setup);
    }
    return channel->clients != NULL;
}

void tl_channel_open(tl_channel *channel)
{
    static const tl_link_events events = { on_opened, on_received, on_closed };
    if (channel->state != TL_CLOSED) {
        return;
    }
    channel->state = TL_OPENING;
    channel->fault = TL_FAULT_NONE;
    if (channel->clients) {
        follow_clients(channel, "");
    } else {
        channel->link = tl_link_open(&channel->address, &events, channel);
    }
}

void tl_channel_close(tl_channel *channel, const char *reason)
{
    if (channel->clients) {
        tl_inbound_drop_links(channel->clients);
        end_link(channel, "close", reason);
    } else if (channel->link) {
        tl_link_close(channel->link);
        end_link(channel, "close", reason);
    }
}

tl_channel *tl_channel_new(const tl_protocol *protocol, const tl_address *address)
{
    tl_channel *channel = tl_alloc(sizeof *channel);
    channel->address = *address;
    channel->sink = (tl_sink){ .reply = on_reply,
                               .read = on_read,
                               .notice = on_notice,
                               .begin_delivery = on_begin_delivery,
                               .end_delivery = on_end_delivery,
                               .bad_frame = on_bad_frame,
                               .answer = on_answer,
                               .wants_reports = wants_reports };
    channel->send_next.run = send_next;
    snprintf(channel->reason, sizeof channel->reason, "not connected yet");
    tl_intake_init(&channel->intake, protocol, &channel->sink, on_decoded);
    channel->link_codec = &channel->intake.codec;
    tl_list_init(&channel->users);
    tl_list_init(&channel->requests);
    return channel;
}

void tl_channel_join(tl_channel *channel, tl_channel_user *user)
{
    tl_list_append(&channel->users, &user->node);
}

void tl_channel_trace(tl_channel *channel, tl_channel_user *user, const char *label)
{
    snprintf(user->label.text, sizeof user->label.text, "%s", label);
    channel->tap =
        channel->tap ? channel->tap : tl_tap_new(channel->intake.codec.protocol, &user->label);
    if (channel->state == TL_OPEN) {
        tl_tap_note(channel->tap, &user->label, "open", "");
    }
}

void tl_channel_trace_line(tl_channel *channel, const tl_channel_user *user, const char *event,
                           const char *text)
{
    if (user->label.text[0]) {
        tl_tap_note(channel->tap, &user->label, event, text);
    }
}

void tl_channel_set_purpose(tl_channel *channel, tl_channel_user *user, tl_purpose purpose)
{
    user->purpose = purpose;
    if (purpose == TL_FOR_SCRIPT) {
        tl_tap_note(channel->tap, &user->label, "call", "");
    }
}

void tl_channel_leave(tl_channel *channel, tl_channel_user *user)
{
    if (channel->state == TL_OPEN) {
        tl_tap_note(channel->tap, &user->label, "close", "the reader was closed");
    }
    fail_requests(channel, user, "the reader was closed");
    tl_node_remove(&user->node);
    if (tl_list_empty(&channel->users)) {
        if (channel->clients) {
            tl_inbound_close(channel->clients);
        } else if (channel->link) {
            tl_link_close(channel->link);
        }
        tl_arena_free(&channel->setup_arena);
        tl_job_cancel(&channel->send_next);
        tl_tap_free(channel->tap);
        tl_intake_free(&channel->intake);
        free(channel);
    }
}

tl_channel_state tl_channel_get_state(const tl_channel *channel)
{
    return channel->state;
}

const char *tl_channel_reason(const tl_channel *channel)
{
    return channel->reason;
}

tl_link_fault tl_channel_fault(const tl_channel *channel)
{
    return channel->fault;
}

void tl_channel_set_layer(tl_channel *channel, const tl_link_layer *layer)
{
    channel->address.layer = layer;
}

uint64_t tl_channel_bytes_received(const tl_channel *channel)
{
    return channel->clients ? tl_inbound_bytes_received(channel->clients) : channel->bytes_received;
}

void tl_channel_tune(tl_channel *channel, const tl_value *facts)
{
    tl_codec_tune(&channel->intake.codec, facts);
}

const tl_value *tl_channel_findings(tl_channel *channel)
{
    return tl_codec_findings(&channel->intake.codec);
}

void tl_channel_set_up(tl_channel *channel, const tl_value *facts)
{
    tl_arena_free(&channel->setup_arena);
    channel->setup = tl_value_copy(&channel->setup_arena, facts);
    tl_channel_tune(channel, channel->setup);
    if (channel->clients) {
        tl_inbound_set_up(channel->clients, channel->setup);
    }
}

void tl_channel_withhold(tl_channel *channel, bool withholds)
{
    channel->withholds = withholds;
}

bool tl_channel_encode(tl_channel *channel, const char *name, const tl_value *arguments,
                       tl_command *command, tl_error *error)
{
    return tl_codec_encode(&channel->intake.codec, name, arguments, command, error);
}

/* Returns the node before which `request` is queued. An operation takes several commands, and on a
 * bus each would wait for a whole round of polls. So it goes ahead of other readers' polls, but no
 * poll is passed more than MAX_OVERTAKINGS times. */
static tl_node *overtake_polls(tl_channel *channel, const tl_request *request)
{
    tl_node *successor = &channel->requests;
    while (!request->is_poll && successor->previous != &channel->requests) {
        tl_request *ahead = request_at(successor->previous);
        if (!ahead->is_poll || ahead->sent || ahead->user == request->user ||
            ahead->overtaken == MAX_OVERTAKINGS) {
            break;
        }
        ahead->overtaken++;
        successor = &ahead->node;
    }
    return successor;
}

bool tl_channel_submit(tl_channel *channel, tl_request *request, tl_error *error)
{
    if (channel->state != TL_OPEN) {
        return tl_fail(error, TL_OFFLINE, "%s", channel->reason);
    }
    if (channel->request_count == TL_MAX_QUEUED_COMMANDS) {
        return tl_fail(error, TL_BUSY, "%d commands are already waiting", TL_MAX_QUEUED_COMMANDS);
    }
    request->channel = channel;
    request->queued_at_us = tl_uptime_us();
    request->sent = false;
    request->extensions = 0;
    request->overtaken = 0;
    request->timer.fire = on_timeout;
    tl_list_append(overtake_polls(channel, request), &request->node);
    channel->request_count++;
    tl_job_queue(&channel->send_next);
    return true;
}

void tl_channel_send(tl_channel *channel, tl_bytes bytes)
{
    if (channel->link && channel->state == TL_OPEN) {
        tl_tap_acknowledgement(channel->tap, bytes);
        tl_link_write(channel->link, bytes);
    }
}
