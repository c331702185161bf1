#include "server.h"

#include "base/loop.h"
#include "base/memory.h"

#include <errno.h>
#include <microhttpd.h>
#include <stdlib.h>

enum {
    MAX_CONNECTIONS = 256,
    MAX_CONNECTIONS_PER_CLIENT = 128,
    MAX_HEAD_BYTES = 16 << 10,
    MAX_BODY_BYTES = 1 << 20,
    MAX_BYTES_OF_ALL_BODIES = 16 << 20,
    IDLE_SECONDS = 10,
    BODY_SECONDS = 30,
    TOO_LARGE = 413,
    UNAVAILABLE = 503,
};

typedef struct {
    tl_node node; /* listed while it is suspended */
    struct MHD_Connection *connection;
    int64_t number;
    const char *method, *path;
    bool is_head_repeated; /* the library's next call is for the headers again */
    bool is_whole;
    tl_buffer body;
    uint64_t body_deadline_us;
    unsigned refusal;
    bool is_answered;
    unsigned status;
    struct MHD_Response *response;
} exchange;

struct tl_httpd {
    uv_poll_t poll; /* first, for tl_handle_free */
    struct MHD_Daemon *daemon;
    tl_timer timer;
    tl_node waiting, taken;
    int64_t last_number;
    size_t body_bytes;
    tl_arena arena; /* of the request that was taken last */
    void (*asked)(void *owner);
    void *owner;
};

static unsigned connection_count(const tl_httpd *server)
{
    return MHD_get_daemon_info(server->daemon, MHD_DAEMON_INFO_CURRENT_CONNECTIONS)
        ->num_connections;
}

static void run(tl_timer *timer)
{
    tl_httpd *server = TL_CONTAINER(timer, tl_httpd, timer);
    unsigned count_before = connection_count(server);
    MHD_run(server->daemon);
    MHD_UNSIGNED_LONG_LONG delay_ms = 0;
    /* A full server stops listening, and starts again only in the run after one that made room. */
    if (connection_count(server) < count_before ||
        MHD_get_timeout(server->daemon, &delay_ms) == MHD_YES) {
        tl_timer_start(timer, delay_ms * TL_MS);
    } else {
        tl_timer_stop(timer);
    }
}

static void on_readable(uv_poll_t *poll, int status, int events)
{
    (void)status, (void)events;
    run(&((tl_httpd *)poll)->timer);
}

static const char *header(struct MHD_Connection *connection, const char *name)
{
    return MHD_lookup_connection_value(connection, MHD_HEADER_KIND, name);
}

static void ask(tl_httpd *server, exchange *request)
{
    MHD_suspend_connection(request->connection);
    tl_list_append(&server->waiting, &request->node);
    server->asked(server->owner);
}

static void drop_body(tl_httpd *server, exchange *request)
{
    server->body_bytes -= request->body.size;
    tl_buffer_free(&request->body);
}

/* The rest of a body that is refused is read and dropped, since the answer can only follow it. */
static void add_to_body(tl_httpd *server, exchange *request, tl_bytes piece)
{
    if (request->body.size + piece.size > MAX_BODY_BYTES) {
        request->refusal = TOO_LARGE;
    } else if (!request->refusal && server->body_bytes + piece.size > MAX_BYTES_OF_ALL_BODIES) {
        request->refusal = UNAVAILABLE;
    }
    if (request->refusal) {
        drop_body(server, request);
        return;
    }
    tl_buffer_add(&request->body, piece);
    server->body_bytes += piece.size;
}

static exchange *begin_exchange(tl_httpd *server, struct MHD_Connection *connection,
                                const char *method, const char *path)
{
    exchange *request = tl_alloc(sizeof *request);
    *request = (exchange){
        .connection = connection, .number = ++server->last_number, .method = method, .path = path
    };
    const char *length = header(connection, "Content-Length");
    unsigned long long size = length ? strtoull(length, NULL, 10) : 0;
    request->refusal = size > MAX_BODY_BYTES ? TOO_LARGE : 0;
    /* An answer before the last call ends the connection, which suits only an unwanted body. */
    if (size > 0 || header(connection, "Transfer-Encoding")) {
        ask(server, request);
    }
    return request;
}

/* Called once for the headers, for each piece of a body, at the end of that, and after a resume. */
static enum MHD_Result on_request(void *context, struct MHD_Connection *connection,
                                  const char *path, const char *method, const char *version,
                                  const char *upload, size_t *upload_size, void **slot)
{
    (void)version;
    tl_httpd *server = context;
    exchange *request = *slot;
    if (!request) {
        *slot = begin_exchange(server, connection, method, path);
    } else if (request->is_answered) {
        return request->response
                   ? MHD_queue_response(connection, request->status, request->response)
                   : MHD_NO;
    } else if (*upload_size > 0) {
        add_to_body(server, request, (tl_bytes){ (const uint8_t *)upload, *upload_size });
        *upload_size = 0;
        return tl_uptime_us() < request->body_deadline_us ? MHD_YES : MHD_NO;
    } else if (request->is_head_repeated) {
        request->is_head_repeated = false;
    } else {
        request->is_whole = true;
        ask(server, request);
    }
    return MHD_YES;
}

static void on_completed(void *context, struct MHD_Connection *connection, void **slot,
                         enum MHD_RequestTerminationCode reason)
{
    (void)connection, (void)reason;
    exchange *ended = *slot;
    if (!ended) {
        return;
    }
    if (ended->response) {
        MHD_destroy_response(ended->response);
    }
    drop_body(context, ended);
    free(ended);
    *slot = NULL;
}

static bool parse_address(const tl_address *address, struct sockaddr_storage *place)
{
    const char *host = strcmp(address->name, "localhost") == 0 ? "127.0.0.1" : address->name;
    return uv_ip4_addr(host, address->port, (struct sockaddr_in *)place) == 0 ||
           uv_ip6_addr(host, address->port, (struct sockaddr_in6 *)place) == 0;
}

static struct MHD_Daemon *start_daemon(tl_httpd *server, uint16_t port,
                                       struct sockaddr_storage *place, const tl_httpd_tls *tls)
{
    struct MHD_OptionItem tls_options[] = {
        { MHD_OPTION_HTTPS_MEM_CERT, 0, tls ? (void *)tls->certificate : NULL },
        { MHD_OPTION_HTTPS_MEM_KEY, 0, tls ? (void *)tls->key : NULL },
        { MHD_OPTION_HTTPS_PRIORITIES, 0, (void *)"NORMAL:-VERS-TLS1.0:-VERS-TLS1.1" },
        { MHD_OPTION_END, 0, NULL },
    };
    if (!tls) {
        tls_options[0].option = MHD_OPTION_END;
    }
    unsigned flags = MHD_USE_EPOLL | MHD_ALLOW_SUSPEND_RESUME | (tls ? MHD_USE_TLS : 0);
    flags |= place->ss_family == AF_INET6 ? MHD_USE_IPv6 : 0;
    /* clang-format off */
    return MHD_start_daemon(flags, port, NULL, NULL, on_request, server,
        MHD_OPTION_SOCK_ADDR, place,
        MHD_OPTION_NOTIFY_COMPLETED, on_completed, server,
        MHD_OPTION_CONNECTION_LIMIT, (unsigned)MAX_CONNECTIONS,
        MHD_OPTION_PER_IP_CONNECTION_LIMIT, (unsigned)MAX_CONNECTIONS_PER_CLIENT,
        MHD_OPTION_CONNECTION_MEMORY_LIMIT, (size_t)MAX_HEAD_BYTES,
        MHD_OPTION_CONNECTION_TIMEOUT, (unsigned)IDLE_SECONDS,
        MHD_OPTION_ARRAY, tls_options,
        MHD_OPTION_END);
    /* clang-format on */
}

/* The library does not say why it cannot start, so this tries again without TLS. */
static void explain_failure(tl_httpd *server, uint16_t port, struct sockaddr_storage *place,
                            tl_error *error)
{
    struct MHD_Daemon *plain = start_daemon(server, port, place, NULL);
    if (!plain) {
        tl_fail(error, TL_FAILED, "%s", uv_strerror(-errno));
        return;
    }
    MHD_stop_daemon(plain);
    tl_fail(error, TL_FAILED,
            "the certificate and the key must be PEM, belong together, and have no passphrase");
}

tl_httpd *tl_httpd_open(tl_address *address, const tl_httpd_tls *tls, void (*asked)(void *owner),
                        void *owner, tl_error *error)
{
    struct sockaddr_storage place;
    if (!parse_address(address, &place)) {
        tl_fail(error, TL_FAILED, "the host must be a numeric address, or localhost");
        return NULL;
    }
    tl_httpd *server = tl_alloc(sizeof *server);
    *server = (tl_httpd){ .timer.fire = run, .asked = asked, .owner = owner };
    tl_list_init(&server->waiting);
    tl_list_init(&server->taken);
    server->daemon = start_daemon(server, (uint16_t)address->port, &place, tls);
    if (!server->daemon) {
        explain_failure(server, (uint16_t)address->port, &place, error);
        free(server);
        return NULL;
    }
    address->port = MHD_get_daemon_info(server->daemon, MHD_DAEMON_INFO_BIND_PORT)->port;
    int descriptor = MHD_get_daemon_info(server->daemon, MHD_DAEMON_INFO_EPOLL_FD)->epoll_fd;
    uv_poll_init(tl_loop(), &server->poll, descriptor);
    uv_poll_start(&server->poll, UV_READABLE, on_readable);
    tl_timer_start(&server->timer, 0);
    return server;
}

static void abandon(tl_node *suspended)
{
    while (!tl_list_empty(suspended)) {
        exchange *request = TL_CONTAINER(tl_list_take(suspended), exchange, node);
        request->is_answered = true;
        MHD_resume_connection(request->connection);
    }
}

void tl_httpd_close(tl_httpd *server)
{
    abandon(&server->waiting);
    abandon(&server->taken);
    tl_timer_stop(&server->timer);
    uv_poll_stop(&server->poll);
    MHD_stop_daemon(server->daemon);
    tl_arena_free(&server->arena);
    tl_handle_free(server);
}

typedef struct {
    tl_arena *arena;
    tl_value *list;
} pair_list;

static enum MHD_Result add_pair(void *context, enum MHD_ValueKind kind, const char *name,
                                size_t name_size, const char *value, size_t value_size)
{
    (void)kind;
    const pair_list *pairs = context;
    tl_value_add_bytes(pairs->arena, pairs->list, NULL, TL_TEXT,
                       (tl_bytes){ (const uint8_t *)name, name_size });
    tl_value_add_bytes(pairs->arena, pairs->list, NULL, TL_TEXT,
                       (tl_bytes){ (const uint8_t *)(value ? value : ""), value_size });
    return MHD_YES;
}

static const tl_value *describe(tl_arena *arena, const exchange *request)
{
    tl_value *record = tl_value_add(arena, NULL, NULL, TL_RECORD);
    tl_value_add_integer(arena, record, "number", request->number);
    tl_value_add_text(arena, record, "method", request->method);
    tl_value_add_text(arena, record, "path", request->path);
    pair_list headers = { arena, tl_value_add(arena, record, "headers", TL_LIST) };
    MHD_get_connection_values_n(request->connection, MHD_HEADER_KIND, add_pair, &headers);
    pair_list query = { arena, tl_value_add(arena, record, "query", TL_LIST) };
    MHD_get_connection_values_n(request->connection, MHD_GET_ARGUMENT_KIND, add_pair, &query);
    char *peer = tl_arena_alloc(arena, INET6_ADDRSTRLEN);
    const union MHD_ConnectionInfo *client =
        MHD_get_connection_info(request->connection, MHD_CONNECTION_INFO_CLIENT_ADDRESS);
    bool is_named = uv_ip_name(client->client_addr, peer, INET6_ADDRSTRLEN) == 0;
    tl_value_add_text(arena, record, "peer", is_named ? peer : "");
    if (request->refusal) {
        tl_value_add_integer(arena, record, "refusal", request->refusal);
    } else if (request->is_whole) {
        tl_value_add_bytes(arena, record, "body", TL_DATA, tl_buffer_bytes(&request->body));
    }
    return record;
}

const tl_value *tl_httpd_take(tl_httpd *server)
{
    tl_arena_reset(&server->arena);
    if (tl_list_empty(&server->waiting)) {
        return NULL;
    }
    exchange *oldest = TL_CONTAINER(tl_list_take(&server->waiting), exchange, node);
    tl_list_append(&server->taken, &oldest->node);
    return describe(&server->arena, oldest);
}

static exchange *resume(tl_httpd *server, int64_t number)
{
    for (tl_node *node = server->taken.next; node != &server->taken; node = node->next) {
        exchange *request = TL_CONTAINER(node, exchange, node);
        if (request->number == number) {
            tl_node_remove(node);
            MHD_resume_connection(request->connection);
            tl_timer_start(&server->timer, 0);
            return request;
        }
    }
    return NULL;
}

bool tl_httpd_read_body(tl_httpd *server, int64_t number)
{
    exchange *request = resume(server, number);
    if (request) {
        request->is_head_repeated = true;
        request->body_deadline_us = tl_uptime_us() + (uint64_t)BODY_SECONDS * TL_SECOND;
    }
    return request != NULL;
}

bool tl_httpd_answer(tl_httpd *server, int64_t number, unsigned status, const tl_value *headers,
                     tl_bytes body)
{
    exchange *request = resume(server, number);
    if (!request) {
        return false;
    }
    drop_body(server, request);
    request->is_answered = true;
    request->status = status;
    request->response =
        MHD_create_response_from_buffer(body.size, (void *)body.data, MHD_RESPMEM_MUST_COPY);
    TL_EACH_ITEM (field, headers) {
        if (request->response && field->kind == TL_TEXT) {
            MHD_add_response_header(request->response, field->name,
                                    (const char *)field->bytes.data);
        }
    }
    return true;
}
