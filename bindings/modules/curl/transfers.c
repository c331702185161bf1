#include "transfers.h"

#include <pthread.h>
#include <signal.h>
#include <stdlib.h>

enum { MAX_POOLED_CONNECTIONS = 64 };

typedef struct {
    uv_poll_t poll; /* first, for tl_handle_free */
    curl_socket_t socket;
    int events;
    tl_node node;
} watched_socket;

static struct {
    CURLM *multi;
    tl_timer timer;
    tl_node sockets;
} transfers;

static void finish_those_done(void)
{
    int left = 0;
    for (CURLMsg *message; (message = curl_multi_info_read(transfers.multi, &left));) {
        char *owner = NULL;
        curl_easy_getinfo(message->easy_handle, CURLINFO_PRIVATE, &owner);
        tl_transfer *transfer = (tl_transfer *)owner;
        transfer->result = message->data.result;
        tl_transfer_stop(transfer);
        tl_waiter_wake(&transfer->waiter);
    }
}

static void advance(curl_socket_t socket, int events)
{
    /* libcurl looks up names on threads, which inherit this signal mask. Signals must reach the
     * loop's thread. */
    sigset_t all;
    sigset_t usual;
    sigfillset(&all);
    pthread_sigmask(SIG_SETMASK, &all, &usual);
    int running = 0;
    curl_multi_socket_action(transfers.multi, socket, events, &running);
    pthread_sigmask(SIG_SETMASK, &usual, NULL);
    finish_those_done();
}

static void on_ready(uv_poll_t *poll, int status, int events)
{
    watched_socket *watched = TL_CONTAINER(poll, watched_socket, poll);
    if (status < 0) {
        /* libuv has stopped watching. A reply may have come before the error, so let it be read. */
        events = watched->events;
        uv_poll_start(poll, events, on_ready);
    }
    advance(watched->socket, (events & UV_READABLE ? CURL_CSELECT_IN : 0) |
                                 (events & UV_WRITABLE ? CURL_CSELECT_OUT : 0));
}

static void on_timer(tl_timer *timer)
{
    (void)timer;
    advance(CURL_SOCKET_TIMEOUT, 0);
}

static void unwatch(watched_socket *watched)
{
    tl_node_remove(&watched->node);
    tl_handle_free(watched);
}

static int watch(CURL *easy, curl_socket_t socket, int what, void *unused, void *known)
{
    (void)easy, (void)unused;
    watched_socket *watched = known;
    if (what == CURL_POLL_REMOVE) {
        if (watched) {
            unwatch(watched);
        }
        return 0;
    }
    if (!watched) {
        watched = tl_alloc(sizeof *watched);
        if (uv_poll_init_socket(tl_loop(), &watched->poll, socket) < 0) {
            free(watched);
            return 0; /* this transfer times out; -1 would end all transfers for good */
        }
        watched->socket = socket;
        tl_list_append(&transfers.sockets, &watched->node);
        curl_multi_assign(transfers.multi, socket, watched);
    }
    watched->events =
        (what & CURL_POLL_IN ? UV_READABLE : 0) | (what & CURL_POLL_OUT ? UV_WRITABLE : 0);
    uv_poll_start(&watched->poll, watched->events, on_ready);
    return 0;
}

static int set_timer(CURLM *multi, long delay_ms, void *unused)
{
    (void)multi, (void)unused;
    if (delay_ms < 0) {
        tl_timer_stop(&transfers.timer);
    } else {
        tl_timer_start(&transfers.timer, (uint64_t)delay_ms * TL_MS);
    }
    return 0;
}

bool tl_transfers_open(void)
{
    if (curl_global_init(CURL_GLOBAL_DEFAULT) != CURLE_OK) {
        return false;
    }
    transfers.multi = curl_multi_init();
    if (!transfers.multi) {
        return false;
    }
    transfers.timer.fire = on_timer;
    tl_list_init(&transfers.sockets);
    curl_multi_setopt(transfers.multi, CURLMOPT_SOCKETFUNCTION, watch);
    curl_multi_setopt(transfers.multi, CURLMOPT_TIMERFUNCTION, set_timer);
    curl_multi_setopt(transfers.multi, CURLMOPT_MAXCONNECTS, (long)MAX_POOLED_CONNECTIONS);
    return true;
}

void tl_transfers_close(void)
{
    if (!transfers.multi) {
        return;
    }
    curl_multi_cleanup(transfers.multi);
    transfers.multi = NULL;
    tl_timer_stop(&transfers.timer);
    TL_EACH_NODE (node, &transfers.sockets) {
        unwatch(TL_CONTAINER(node, watched_socket, node));
    }
}

void tl_transfer_start(tl_transfer *transfer)
{
    curl_easy_setopt(transfer->easy, CURLOPT_PRIVATE, transfer);
    transfer->result = CURLE_FAILED_INIT;
    transfer->running = curl_multi_add_handle(transfers.multi, transfer->easy) == CURLM_OK;
}

void tl_transfer_stop(tl_transfer *transfer)
{
    if (transfer->running) {
        transfer->running = false;
        curl_multi_remove_handle(transfers.multi, transfer->easy);
    }
}
