#include "server.h"

#include "base/loop.h"
#include "base/memory.h"

#include <errno.h>
#include <microhttpd.h>
#include <stdlib.h>

enum {
    MAX_CONNECTIONS = 64,
    MAX_CONNECTIONS_PER_CLIENT = 32,
    MAX_REQUEST_BYTES = 16 << 10,
    IDLE_SECONDS = 10,
};

typedef struct {
    tl_node node; /* listed while it is suspended */
    struct MHD_Connection *connection;
    tl_httpd_request request;
    bool was_asked;
    unsigned status;
    struct MHD_Response *response;
} exchange;

struct tl_httpd {
    uv_poll_t poll; /* first, for tl_handle_free */
    struct MHD_Daemon *daemon;
    tl_timer timer;
    tl_node waiting;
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

/* Called once for the headers, for each piece of a body, at the end of that, and after a resume. */
static enum MHD_Result on_request(void *context, struct MHD_Connection *connection,
                                  const char *path, const char *method, const char *version,
                                  const char *upload, size_t *upload_size, void **slot)
{
    (void)version, (void)upload;
    tl_httpd *server = context;
    exchange *current = *slot;
    bool is_first_call = !current;
    if (is_first_call) {
        current = *slot = tl_alloc(sizeof *current);
        current->connection = connection;
        current->request = (tl_httpd_request){ method, path, header(connection, "Host"),
                                               header(connection, "Authorization") };
    }
    if (current->was_asked) {
        return current->response
                   ? MHD_queue_response(connection, current->status, current->response)
                   : MHD_NO;
    }
    /* An answer before the last call ends the connection, which suits a request with a body. */
    bool has_body = header(connection, "Content-Length") || header(connection, "Transfer-Encoding");
    if (is_first_call && !has_body) {
        return MHD_YES;
    }
    *upload_size = 0;
    current->was_asked = true;
    MHD_suspend_connection(connection);
    tl_list_append(&server->waiting, &current->node);
    server->asked(server->owner);
    return MHD_YES;
}

static void on_completed(void *context, struct MHD_Connection *connection, void **slot,
                         enum MHD_RequestTerminationCode reason)
{
    (void)context, (void)connection, (void)reason;
    exchange *ended = *slot;
    if (ended && ended->response) {
        MHD_destroy_response(ended->response);
    }
    free(ended);
    *slot = NULL;
}

static bool parse_address(const tl_address *address, struct sockaddr_storage *place)
{
    const char *host = strcmp(address->name, "localhost") == 0 ? "127.0.0.1" : address->name;
    return uv_ip4_addr(host, address->port, (struct sockaddr_in *)place) == 0 ||
           uv_ip6_addr(host, address->port, (struct sockaddr_in6 *)place) == 0;
}

tl_httpd *tl_httpd_open(tl_address *address, void (*asked)(void *owner), void *owner,
                        tl_error *error)
{
    struct sockaddr_storage place;
    if (!parse_address(address, &place)) {
        tl_fail(error, TL_FAILED, "the host must be a numeric address, or localhost");
        return NULL;
    }
    tl_httpd *server = tl_alloc(sizeof *server);
    *server = (tl_httpd){ .timer.fire = run, .asked = asked, .owner = owner };
    tl_list_init(&server->waiting);
    unsigned flags = MHD_USE_EPOLL | MHD_ALLOW_SUSPEND_RESUME;
    flags |= place.ss_family == AF_INET6 ? MHD_USE_IPv6 : 0;
    /* clang-format off */
    server->daemon = MHD_start_daemon(flags, (uint16_t)address->port, NULL, NULL, on_request, server,
        MHD_OPTION_SOCK_ADDR, &place,
        MHD_OPTION_NOTIFY_COMPLETED, on_completed, NULL,
        MHD_OPTION_CONNECTION_LIMIT, (unsigned)MAX_CONNECTIONS,
        MHD_OPTION_PER_IP_CONNECTION_LIMIT, (unsigned)MAX_CONNECTIONS_PER_CLIENT,
        MHD_OPTION_CONNECTION_MEMORY_LIMIT, (size_t)MAX_REQUEST_BYTES,
        MHD_OPTION_CONNECTION_TIMEOUT, (unsigned)IDLE_SECONDS,
        MHD_OPTION_END);
    /* clang-format on */
    if (!server->daemon) {
        tl_fail(error, TL_FAILED, "%s", uv_strerror(-errno));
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

static exchange *resume_oldest(tl_httpd *server)
{
    exchange *oldest = TL_CONTAINER(tl_list_take(&server->waiting), exchange, node);
    MHD_resume_connection(oldest->connection);
    return oldest;
}

void tl_httpd_close(tl_httpd *server)
{
    while (!tl_list_empty(&server->waiting)) {
        resume_oldest(server);
    }
    tl_timer_stop(&server->timer);
    uv_poll_stop(&server->poll);
    MHD_stop_daemon(server->daemon);
    tl_handle_free(server);
}

const tl_httpd_request *tl_httpd_next(tl_httpd *server)
{
    bool has_one = !tl_list_empty(&server->waiting);
    return has_one ? &TL_CONTAINER(server->waiting.next, exchange, node)->request : NULL;
}

void tl_httpd_answer(tl_httpd *server, unsigned status, const tl_value *headers, tl_bytes body)
{
    exchange *answered = resume_oldest(server);
    answered->status = status;
    answered->response =
        MHD_create_response_from_buffer(body.size, (void *)body.data, MHD_RESPMEM_MUST_COPY);
    TL_EACH_ITEM (field, headers) {
        if (answered->response && field->kind == TL_TEXT) {
            MHD_add_response_header(answered->response, field->name,
                                    (const char *)field->bytes.data);
        }
    }
    tl_timer_start(&server->timer, 0);
}
