#include "link/lookup.h"

#include "base/memory.h"
#include "base/worker.h"

#include <errno.h>
#include <netdb.h>
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

enum { MAX_ADDRESSES = 8, ADDRESS_BYTES = TL_LOOKUP_ANSWER_BYTES / MAX_ADDRESSES - 1 };

typedef struct {
    int socket;
    char host[];
} lookup;

static void look_up(void *argument)
{
    lookup *self = argument;
    char answer[TL_LOOKUP_ANSWER_BYTES] = "";
    struct addrinfo hints = { .ai_socktype = SOCK_STREAM };
    struct addrinfo *found = NULL;
    int status = getaddrinfo(self->host, NULL, &hints, &found);
    if (status == 0) {
        const struct addrinfo *each = found;
        for (int count = 0; each && count < MAX_ADDRESSES; each = each->ai_next, count++) {
            char *end = answer + strlen(answer);
            if (getnameinfo(each->ai_addr, each->ai_addrlen, end, ADDRESS_BYTES, NULL, 0,
                            NI_NUMERICHOST) == 0) {
                end[strlen(end)] = ' ';
            }
        }
        freeaddrinfo(found);
    } else {
        snprintf(answer, sizeof answer, "!%s", gai_strerror(status));
    }
    int socket = self->socket;
    free(self);
    send(socket, answer, strlen(answer), MSG_NOSIGNAL);
    close(socket);
}

int tl_lookup_start(const char *host)
{
    int ends[2];
    if (socketpair(AF_UNIX, SOCK_SEQPACKET | SOCK_CLOEXEC | SOCK_NONBLOCK, 0, ends) < 0) {
        return -1;
    }
    size_t size = strlen(host) + 1;
    lookup *self = tl_alloc(sizeof *self + size);
    self->socket = ends[1];
    memcpy(self->host, host, size);
    uv_thread_t thread;
    if (tl_thread_start(&thread, look_up, self)) {
        pthread_detach(thread);
        return ends[0];
    }
    free(self);
    close(ends[0]);
    close(ends[1]);
    errno = EAGAIN;
    return -1;
}
