#include "base/descriptors.h"
#include "link/batched_reads.h"
#include "link/lookup.h"
#include "link/transport.h"

#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

enum { CONNECT_TIMEOUT_US = 3 * TL_SECOND, BACKLOG = 16 };
enum { KEEPALIVE_SECONDS = 15, DEAD_AFTER_SECONDS = 25 };
enum { SMALL_READ_BYTES = 4096, MAX_EMPTY_READS = 4 }; /* limits for batched reads */

/* libuv's handles and requests are allocated apart from the link, and point back to it through
 * `data`. The link clears that pointer when it goes, so that late callbacks find nothing. */
typedef struct {
    tl_link link;
    uv_stream_t *socket; /* of TCP, unless local.c made it */
    uv_poll_t *lookup;
    int lookup_descriptor, port;
    char *addresses, *untried; /* numeric, with spaces between */
    tl_timer connect_timer;
    tl_batched_link batched;
    unsigned empty_reads;
    bool writing;
    char peer[300];
} tcp_link;

typedef struct {
    uv_write_t request;
    tl_buffer bytes;
} tcp_write;

typedef struct {
    tl_listener listener;
    uv_tcp_t *socket;
} tcp_listener;

static void describe(char *text, size_t size, const tl_address *address)
{
    snprintf(text, size, strchr(address->name, ':') ? "[%.255s]:%d" : "%.255s:%d", address->name,
             address->port);
}

static uv_tcp_t *new_socket(void *owner)
{
    uv_tcp_t *socket = tl_alloc(sizeof *socket);
    uv_tcp_init(tl_loop(), socket);
    socket->data = owner;
    return socket;
}

static void drop_socket(tcp_link *tcp)
{
    tl_timer_stop(&tcp->connect_timer);
    tl_batched_reads_leave(&tcp->batched);
    if (tcp->socket) {
        tcp->socket->data = NULL;
        tl_handle_free(tcp->socket);
        tcp->socket = NULL;
    }
}

static void drop_lookup(tcp_link *tcp)
{
    if (tcp->lookup) {
        tl_handle_free(tcp->lookup);
        close(tcp->lookup_descriptor);
        tcp->lookup = NULL;
    }
}

static void lose(tcp_link *tcp, int status)
{
    if (status == UV_EOF) {
        tl_link_fail(&tcp->link, "%s closed the connection", tcp->peer);
    } else {
        tl_link_fail(&tcp->link, "lost the connection to %s: %s", tcp->peer, uv_strerror(status));
    }
}

static void provide_buffer(uv_handle_t *handle, size_t suggested, uv_buf_t *buffer)
{
    (void)handle, (void)suggested;
    *buffer = uv_buf_init((char *)tl_link_inbox, sizeof tl_link_inbox);
}

static void on_read(uv_stream_t *stream, ssize_t size, const uv_buf_t *buffer)
{
    tcp_link *tcp = stream->data;
    if (size < 0) {
        lose(tcp, (int)size);
    } else if (size > 0) {
        if (size <= SMALL_READ_BYTES &&
            tl_batched_reads_try_join(&tcp->batched, uv_now(stream->loop))) {
            uv_read_stop(stream);
        }
        tl_link_received(&tcp->link, tl_bytes_of(buffer->base, (size_t)size));
    }
}

static void leave_batched_reads(tcp_link *tcp)
{
    if (tl_batched_reads_leave(&tcp->batched)) {
        uv_read_start(tcp->socket, provide_buffer, on_read);
    }
}

static void read_batched(tl_batched_link *batched)
{
    tcp_link *tcp = TL_CONTAINER(batched, tcp_link, batched);
    uv_os_fd_t descriptor = -1;
    uv_fileno((uv_handle_t *)tcp->socket, &descriptor);
    ssize_t size = read(descriptor, tl_link_inbox, sizeof tl_link_inbox);
    bool is_empty = size < 0 && (errno == EAGAIN || errno == EINTR);
    if (size < 0 && !is_empty) {
        lose(tcp, -errno);
    }
    tcp->empty_reads = is_empty ? tcp->empty_reads + 1 : 0;
    if (is_empty ? tcp->empty_reads >= MAX_EMPTY_READS : size <= 0 || size > SMALL_READ_BYTES) {
        leave_batched_reads(tcp);
    }
    if (size > 0) {
        tl_link_received(&tcp->link, tl_bytes_of(tl_link_inbox, (size_t)size));
    }
}

static void on_written(uv_write_t *request, int status)
{
    tcp_write *write = TL_CONTAINER(request, tcp_write, request);
    tcp_link *tcp = request->handle->data;
    tl_buffer_free(&write->bytes);
    free(write);
    if (tcp && status < 0) {
        lose(tcp, status);
    } else if (tcp) {
        tcp->writing = false;
        tl_link_flush(&tcp->link);
    }
}

static void send_unsent(tl_link *link)
{
    tcp_link *tcp = (tcp_link *)link;
    leave_batched_reads(tcp);
    if (tcp->writing) {
        return;
    }
    uv_stream_t *stream = tcp->socket;
    uv_buf_t rest = uv_buf_init((char *)link->unsent.data, (unsigned)link->unsent.size);
    int taken = uv_try_write(stream, &rest, 1);
    if (taken < 0 && taken != UV_EAGAIN) {
        lose(tcp, taken);
        return;
    }
    tl_buffer_consume(&link->unsent, taken < 0 ? 0 : (size_t)taken);
    if (link->unsent.size == 0) {
        return;
    }
    tcp_write *write = tl_alloc(sizeof *write);
    write->bytes = link->unsent;
    write->request.handle = stream;
    link->unsent = (tl_buffer){ 0 };
    rest = uv_buf_init((char *)write->bytes.data, (unsigned)write->bytes.size);
    tcp->writing = true;
    int status = uv_write(&write->request, stream, &rest, 1, on_written);
    if (status < 0) {
        on_written(&write->request, status);
    }
}

static void destroy(tl_link *link)
{
    tcp_link *tcp = (tcp_link *)link;
    drop_socket(tcp);
    drop_lookup(tcp);
    free(tcp->addresses);
    free(tcp);
}

static const tl_transport transport = { .send = send_unsent, .destroy = destroy };

/* No keepalive goes out while sent bytes await their acknowledgement. Without this limit, a pulled
 * cable would then go unnoticed for a quarter of an hour. */
static void limit_silence(const tcp_link *tcp)
{
    uv_os_fd_t descriptor = -1;
    unsigned limit_ms = DEAD_AFTER_SECONDS * 1000;
    uv_fileno((uv_handle_t *)tcp->socket, &descriptor);
    setsockopt(descriptor, IPPROTO_TCP, TCP_USER_TIMEOUT, &limit_ms, sizeof limit_ms);
}

static void start_reading(tcp_link *tcp)
{
    if (tcp->socket->type == UV_TCP) {
        uv_tcp_nodelay((uv_tcp_t *)tcp->socket, 1);
        uv_tcp_keepalive((uv_tcp_t *)tcp->socket, 1, KEEPALIVE_SECONDS);
        limit_silence(tcp);
    }
    tcp->batched.read = read_batched;
    uv_read_start(tcp->socket, provide_buffer, on_read);
}

/* Never asks a name server, so it does not block. */
static struct addrinfo *numeric_address(const char *host, int port)
{
    char digits[12];
    snprintf(digits, sizeof digits, "%d", port);
    struct addrinfo hints = { .ai_socktype = SOCK_STREAM,
                              .ai_flags = AI_NUMERICHOST | AI_NUMERICSERV };
    struct addrinfo *address = NULL;
    return getaddrinfo(host, digits, &hints, &address) == 0 ? address : NULL;
}

static void try_next_address(tcp_link *tcp, int last_status);

static void on_connected(uv_connect_t *request, int status)
{
    tcp_link *tcp = request->handle->data;
    free(request);
    if (tcp && status < 0) {
        try_next_address(tcp, status);
    } else if (tcp) {
        tl_timer_stop(&tcp->connect_timer);
        start_reading(tcp);
        tl_link_opened(&tcp->link);
    }
}

static void try_next_address(tcp_link *tcp, int last_status)
{
    drop_socket(tcp);
    const char *host = strsep(&tcp->untried, " ");
    struct addrinfo *address = host && host[0] ? numeric_address(host, tcp->port) : NULL;
    if (!address) {
        bool refused = last_status == UV_ECONNREFUSED;
        tl_link_abort(&tcp->link, refused ? TL_FAULT_REFUSED : TL_FAULT_NONE,
                      "cannot connect to %s: %s (%s)", tcp->peer, uv_strerror(last_status),
                      refused ? "check the port, and that no other program is using the device"
                              : "check the address, the cable and the reader's power");
        return;
    }
    tcp->socket = (uv_stream_t *)new_socket(tcp);
    int descriptor = socket(address->ai_family, SOCK_STREAM | SOCK_CLOEXEC, 0);
    if (descriptor >= 0) { /* otherwise uv_tcp_connect fails alike, and says why */
        uv_tcp_open((uv_tcp_t *)tcp->socket, tl_descriptor_spare_low(descriptor));
    }
    tl_timer_start(&tcp->connect_timer, CONNECT_TIMEOUT_US);
    uv_connect_t *request = tl_alloc(sizeof *request);
    int status = uv_tcp_connect(request, (uv_tcp_t *)tcp->socket, address->ai_addr, on_connected);
    freeaddrinfo(address);
    if (status < 0) {
        free(request);
        try_next_address(tcp, status);
    }
}

static void on_connect_timeout(tl_timer *timer)
{
    try_next_address(TL_CONTAINER(timer, tcp_link, connect_timer), UV_ETIMEDOUT);
}

/* `answer` is as in lookup.h. */
static void try_addresses(tcp_link *tcp, const char *answer)
{
    if (answer[0] == '!') {
        tl_link_fail(&tcp->link, "cannot find %s: %s (check the host name, or use its IP address)",
                     tcp->peer, answer + 1);
        return;
    }
    tcp->addresses = tcp->untried = tl_strdup(answer);
    try_next_address(tcp, UV_EAI_NODATA);
}

static void on_answer(uv_poll_t *poll, int status, int events)
{
    (void)status, (void)events;
    tcp_link *tcp = poll->data;
    char answer[TL_LOOKUP_ANSWER_BYTES + 1] = "";
    if (read(tcp->lookup_descriptor, answer, sizeof answer - 1) < 0 && errno == EAGAIN) {
        return;
    }
    drop_lookup(tcp);
    try_addresses(tcp, answer);
}

static void look_up(tcp_link *tcp, const char *host)
{
    tcp->lookup_descriptor = tl_lookup_start(host);
    if (tcp->lookup_descriptor < 0) {
        tl_link_fail(&tcp->link, "cannot look up %s: %s", tcp->peer, uv_strerror(-errno));
        return;
    }
    tcp->lookup = tl_alloc(sizeof *tcp->lookup);
    uv_poll_init(tl_loop(), tcp->lookup, tcp->lookup_descriptor);
    tcp->lookup->data = tcp;
    uv_poll_start(tcp->lookup, UV_READABLE, on_answer);
}

tl_link *tl_tcp_open(const tl_address *address)
{
    tcp_link *tcp = tl_alloc(sizeof *tcp);
    tl_link_init(&tcp->link, &transport);
    tcp->connect_timer.fire = on_connect_timeout;
    tcp->port = address->port;
    describe(tcp->peer, sizeof tcp->peer, address);
    struct addrinfo *numeric = numeric_address(address->name, address->port);
    if (numeric) {
        freeaddrinfo(numeric);
        try_addresses(tcp, address->name);
    } else {
        look_up(tcp, address->name);
    }
    return &tcp->link;
}

static tcp_link *link_over(uv_stream_t *stream, const char *peer)
{
    tcp_link *tcp = tl_alloc(sizeof *tcp);
    tl_link_init(&tcp->link, &transport);
    snprintf(tcp->peer, sizeof tcp->peer, "%.255s", peer);
    tcp->socket = stream;
    stream->data = tcp;
    return tcp;
}

static void report_opened(tl_timer *timer)
{
    tcp_link *tcp = TL_CONTAINER(timer, tcp_link, connect_timer);
    start_reading(tcp);
    tl_link_opened(&tcp->link);
}

tl_link *tl_stream_opened(uv_stream_t *stream, const char *peer, int status)
{
    tcp_link *tcp = link_over(stream, peer);
    if (status < 0) {
        tl_link_fail(&tcp->link, "cannot connect to %s: %s", tcp->peer, uv_strerror(status));
    } else {
        tcp->connect_timer.fire = report_opened;
        tl_timer_start(&tcp->connect_timer, 0);
    }
    return &tcp->link;
}

static void note_client_ip(tcp_link *tcp)
{
    struct sockaddr_storage client;
    int size = sizeof client;
    if (tcp->socket->type == UV_TCP &&
        uv_tcp_getpeername((uv_tcp_t *)tcp->socket, (struct sockaddr *)&client, &size) == 0) {
        uv_ip_name((struct sockaddr *)&client, tcp->link.client_ip, sizeof tcp->link.client_ip);
    }
}

void tl_stream_accept(uv_stream_t *server, uv_stream_t *stream)
{
    tl_listener *listener = server->data;
    tcp_link *tcp = link_over(stream, "the client");
    if (uv_accept(server, stream) < 0) {
        destroy(&tcp->link);
        return;
    }
    note_client_ip(tcp);
    start_reading(tcp);
    listener->accept(listener->owner, &tcp->link);
}

static void on_connection(uv_stream_t *server, int status)
{
    if (status == 0) {
        tl_stream_accept(server, (uv_stream_t *)new_socket(NULL));
    }
}

static void destroy_listener(tl_listener *listener)
{
    tl_handle_free(((tcp_listener *)listener)->socket);
    free(listener);
}

static int bind_and_listen(uv_tcp_t *socket, tl_address *address, const struct addrinfo *local)
{
    union {
        struct sockaddr any;
        struct sockaddr_in v4;
        struct sockaddr_in6 v6;
    } bound = { 0 };
    int size = sizeof bound;
    int status = uv_tcp_bind(socket, local->ai_addr, 0);
    status = status < 0 ? status : uv_listen((uv_stream_t *)socket, BACKLOG, on_connection);
    status = status < 0 ? status : uv_tcp_getsockname(socket, &bound.any, &size);
    address->port = ntohs(bound.any.sa_family == AF_INET6 ? bound.v6.sin6_port : bound.v4.sin_port);
    return status;
}

tl_listener *tl_tcp_listen(tl_address *address, tl_error *error)
{
    char where[300];
    describe(where, sizeof where, address);
    bool is_localhost = strcmp(address->name, "localhost") == 0;
    const char *host = is_localhost ? "127.0.0.1" : address->name;
    struct addrinfo *local = numeric_address(host, address->port);
    if (!local) {
        tl_fail(error, TL_FAILED, "cannot listen on %s: give an IP address of this machine", where);
        return NULL;
    }
    tcp_listener *tcp = tl_alloc(sizeof *tcp);
    tcp->listener.destroy = destroy_listener;
    tcp->socket = new_socket(tcp);
    int status = bind_and_listen(tcp->socket, address, local);
    freeaddrinfo(local);
    if (status < 0) {
        tl_fail(error, TL_FAILED, "cannot listen on %s: %s", where, uv_strerror(status));
        destroy_listener(&tcp->listener);
        return NULL;
    }
    return &tcp->listener;
}
