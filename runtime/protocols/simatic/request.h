/* Internal: what one link remembers of the commands that await a list in reply. An RF600 does not
 * say which read point an inventory came from, and an empty result may name no command. */
#pragma once

#include "protocols/protocol.h"
#include "protocols/simatic/commands.h"

enum { SIMATIC_MAX_IN_FLIGHT = 16 };

/* Zeroed, it is empty. */
typedef struct {
    size_t count;
    struct {
        uint32_t id;
        const simatic_command *command;
        tl_buffer source;
    } waiting[SIMATIC_MAX_IN_FLIGHT]; /* oldest first */
} simatic_requests;

typedef struct {
    const simatic_command *command; /* NULL if nothing is remembered */
    tl_bytes source;                /* an inventory's read point */
} simatic_request;

void simatic_requests_add(simatic_requests *requests, const tl_command *sent);
/* Forgets the request, and returns a copy that lives in `arena`. */
simatic_request simatic_requests_take(simatic_requests *requests, uint32_t id, tl_arena *arena);
void simatic_requests_free(simatic_requests *requests);
