#include "session.h"

#include <errno.h>
#include <fcntl.h>
#include <mqtt_protocol.h>
#include <poll.h>
#include <signal.h>
#include <string.h>

enum { PACKETS_PER_STEP = 256, BYTES_PER_STEP = 1 << 20 };

static tl_value *add_event(tl_session *session, const char *kind, int code)
{
    if (!session->events) {
        session->events = tl_value_add(&session->arena, NULL, NULL, TL_LIST);
    }
    session->event_count++;
    tl_value *event = tl_value_add(&session->arena, session->events, NULL, TL_RECORD);
    tl_value_add_text(&session->arena, event, "kind", kind);
    tl_value_add_integer(&session->arena, event, "code", code);
    return event;
}

static void add_copy(tl_session *session, tl_value *event, const char *name, tl_bytes bytes)
{
    tl_arena *arena = &session->arena;
    tl_value_add_bytes(arena, event, name, TL_DATA, tl_arena_copy(arena, bytes));
}

/* `code` is the broker's reason code, or 0. */
static void end(tl_session *session, int code, const char *cause)
{
    if (!session->ended) {
        session->ended = true;
        cause = session->tls.failure.code ? session->tls.failure.message : cause;
        add_copy(session, add_event(session, "closed", code), "cause", tl_bytes_of_text(cause));
    }
}

static const char *cause_of(int status)
{
    switch (status) {
    case MOSQ_ERR_ERRNO:
        return errno == EPROTO ? "TLS has failed" : strerror(errno);
    case MOSQ_ERR_CONN_LOST:
        return "it has closed the connection";
    case MOSQ_ERR_KEEPALIVE:
        return "it has stopped answering";
    case MOSQ_ERR_TLS:
        return "TLS has failed";
    case MOSQ_ERR_PROTOCOL:
    case MOSQ_ERR_MALFORMED_PACKET:
        return "what it sends is not MQTT";
    default:
        return mosquitto_strerror(status);
    }
}

void tl_session_check(tl_session *session, int status)
{
    if (status != MOSQ_ERR_SUCCESS) {
        end(session, 0, cause_of(status));
    }
}

static void on_connect(struct mosquitto *client, void *session, int code, int flags,
                       const mosquitto_property *properties)
{
    (void)client, (void)flags;
    uint8_t numbers = 1;
    uint16_t receive_maximum = UINT16_MAX;
    uint32_t max_packet_bytes = UINT32_MAX;
    mosquitto_property_read_byte(properties, MQTT_PROP_SUBSCRIPTION_ID_AVAILABLE, &numbers, false);
    mosquitto_property_read_int16(properties, MQTT_PROP_RECEIVE_MAXIMUM, &receive_maximum, false);
    mosquitto_property_read_int32(properties, MQTT_PROP_MAXIMUM_PACKET_SIZE, &max_packet_bytes,
                                  false);
    tl_arena *arena = &((tl_session *)session)->arena;
    tl_value *event = add_event(session, "connected", code);
    tl_value_add_integer(arena, event, "numbers_filters", numbers);
    tl_value_add_integer(arena, event, "receive_maximum", receive_maximum);
    tl_value_add_integer(arena, event, "max_packet_bytes", max_packet_bytes);
}

static void on_disconnect(struct mosquitto *client, void *session, int code)
{
    (void)client;
    bool from_broker = code >= MQTT_RC_UNSPECIFIED;
    end(session, from_broker ? code : 0,
        cause_of(from_broker || !code ? MOSQ_ERR_CONN_LOST : code));
}

static void on_publish(struct mosquitto *client, void *session, int id, int code,
                       const mosquitto_property *properties)
{
    (void)client, (void)properties;
    tl_value *event = add_event(session, "published", code);
    tl_value_add_integer(&((tl_session *)session)->arena, event, "id", id);
}

static void on_subscribe(struct mosquitto *client, void *session, int id, int count,
                         const int *codes)
{
    (void)client;
    tl_value *event = add_event(session, "subscribed", count ? codes[0] : MQTT_RC_UNSPECIFIED);
    tl_value_add_integer(&((tl_session *)session)->arena, event, "id", id);
}

static void on_message(struct mosquitto *client, void *owner,
                       const struct mosquitto_message *message, const mosquitto_property *property)
{
    (void)client;
    tl_session *session = owner;
    tl_value *event = add_event(session, "message", message->retain);
    add_copy(session, event, "topic", tl_bytes_of_text(message->topic));
    add_copy(session, event, "payload",
             tl_bytes_of(message->payload ? message->payload : "", (size_t)message->payloadlen));
    tl_value *numbers = tl_value_add(&session->arena, event, "numbers", TL_LIST);
    for (bool skip = false; property; skip = true) {
        uint32_t number = 0;
        property = mosquitto_property_read_varint(property, MQTT_PROP_SUBSCRIPTION_IDENTIFIER,
                                                  &number, skip);
        if (property) {
            tl_value_add_integer(&session->arena, numbers, NULL, number);
        }
    }
}

/* Only the blocking connect takes properties. It keeps them before it refuses the missing host. */
static void limit_packets(struct mosquitto *client, uint32_t bytes)
{
    mosquitto_property *properties = NULL;
    mosquitto_property_add_int32(&properties, MQTT_PROP_MAXIMUM_PACKET_SIZE, bytes);
    mosquitto_connect_bind_v5(client, NULL, 0, 0, NULL, properties);
    mosquitto_property_free_all(&properties);
}

static int configure(tl_session *session, const tl_session_settings *settings)
{
    struct mosquitto *client = session->client;
    mosquitto_connect_v5_callback_set(client, on_connect);
    mosquitto_disconnect_callback_set(client, on_disconnect);
    mosquitto_publish_v5_callback_set(client, on_publish);
    mosquitto_subscribe_callback_set(client, on_subscribe);
    mosquitto_message_v5_callback_set(client, on_message);
    mosquitto_int_option(client, MOSQ_OPT_TCP_NODELAY, 1);
    /* In place of libmosquitto's 20. It still keeps to a broker's Receive Maximum. */
    mosquitto_int_option(client, MOSQ_OPT_SEND_MAXIMUM, UINT16_MAX);
    if (settings->version_5) {
        mosquitto_int_option(client, MOSQ_OPT_PROTOCOL_VERSION, MQTT_PROTOCOL_V5);
        limit_packets(client, settings->max_packet_bytes);
    }
    int status = mosquitto_username_pw_set(client, settings->username, settings->password);
    if (!status && settings->will_topic) {
        status = mosquitto_will_set(client, settings->will_topic, (int)strlen(settings->will),
                                    settings->will, 1, true);
    }
    if (!status && settings->secure) {
        mosquitto_int_option(client, MOSQ_OPT_SSL_CTX_WITH_DEFAULTS, 0);
        status = mosquitto_void_option(client, MOSQ_OPT_SSL_CTX, session->tls.context);
    }
    return status;
}

void tl_session_open(tl_session *session, const tl_session_settings *settings)
{
    tl_error error;
    if (settings->secure && !tl_tls_init(&session->tls, &settings->tls, &error)) {
        end(session, 0, error.message);
        return;
    }
    /* libmosquitto ignores SIGPIPE, which programs that the script starts would inherit. */
    struct sigaction usual;
    sigaction(SIGPIPE, NULL, &usual);
    session->client = mosquitto_new(settings->client_id, true, session);
    sigaction(SIGPIPE, &usual, NULL);
    tl_session_check(session, session->client ? configure(session, settings) : MOSQ_ERR_ERRNO);
    if (!session->ended) {
        tl_session_check(session,
                         mosquitto_connect_async(session->client, settings->address, settings->port,
                                                 settings->keepalive_seconds));
    }
    if (!session->ended) {
        /* A program that the script starts would keep the connection open, and the will unsent. */
        fcntl(mosquitto_socket(session->client), F_SETFD, FD_CLOEXEC);
    }
}

static SSL *ssl_of(const tl_session *session)
{
    return session->ended ? NULL : mosquitto_ssl_get(session->client);
}

static bool is_in_handshake(const tl_session *session)
{
    return ssl_of(session) && !SSL_is_init_finished(ssl_of(session));
}

bool tl_session_wants_write(const tl_session *session)
{
    return is_in_handshake(session) ? SSL_want_write(ssl_of(session))
                                    : mosquitto_want_write(session->client);
}

bool tl_session_has_unread(const tl_session *session)
{
    return ssl_of(session) && SSL_pending(ssl_of(session)) > 0;
}

/* libmosquitto takes a socket that failed in the handshake for one that is still connecting. */
static void notice_hang_up(tl_session *session)
{
    struct pollfd socket = { .fd = mosquitto_socket(session->client), .events = POLLRDHUP };
    if (poll(&socket, 1, 0) == 1) {
        end(session, 0, "it has refused or closed the connection");
    }
}

void tl_session_step(tl_session *session)
{
    for (int count = 0; !session->ended && count < PACKETS_PER_STEP; count++) {
        size_t before = session->event_count;
        tl_session_check(session, mosquitto_loop_read(session->client, 1));
        if (session->event_count == before || session->arena.total_bytes > BYTES_PER_STEP) {
            break;
        }
    }
    if (is_in_handshake(session)) {
        notice_hang_up(session);
    } else if (!session->ended) {
        tl_session_check(session, mosquitto_loop_write(session->client, 1));
    }
    if (!session->ended) {
        tl_session_check(session, mosquitto_loop_misc(session->client));
    }
}

void tl_session_forget_events(tl_session *session)
{
    tl_arena_free(&session->arena);
    session->events = NULL;
}

void tl_session_free(tl_session *session)
{
    mosquitto_destroy(session->client);
    tl_tls_free(&session->tls);
    tl_arena_free(&session->arena);
    *session = (tl_session){ 0 };
}
