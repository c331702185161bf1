#include "protocols/simatic/request.h"

#include "protocols/simatic/encode.h"

/* requests->count if there is none. */
static size_t index_of(const simatic_requests *requests, uint32_t id)
{
    size_t index = 0;
    while (index < requests->count && requests->waiting[index].id != id) {
        index++;
    }
    return index;
}

static void forget(simatic_requests *requests, size_t index)
{
    tl_buffer_free(&requests->waiting[index].source);
    for (requests->count--; index < requests->count; index++) {
        requests->waiting[index] = requests->waiting[index + 1];
    }
}

void simatic_requests_add(simatic_requests *requests, const tl_command *sent)
{
    tl_bytes frame = tl_buffer_bytes(&sent->bytes);
    const simatic_command *command = simatic_encoded_command(frame);
    size_t same_id = index_of(requests, sent->id);
    if (same_id < requests->count) {
        forget(requests, same_id);
    }
    if (!command || !command->reply_list) {
        return;
    }
    if (requests->count == SIMATIC_MAX_IN_FLIGHT) {
        forget(requests, 0); /* with so many sent since, it has timed out */
    }
    tl_buffer source = { 0 };
    if (command->inventory) {
        simatic_add_encoded_source(&source, frame);
    }
    size_t index = requests->count++;
    requests->waiting[index].id = sent->id;
    requests->waiting[index].command = command;
    requests->waiting[index].source = source;
}

simatic_request simatic_requests_take(simatic_requests *requests, uint32_t id, tl_arena *arena)
{
    simatic_request request = { 0 };
    size_t index = index_of(requests, id);
    if (index < requests->count) {
        request.command = requests->waiting[index].command;
        request.source = tl_arena_copy(arena, tl_buffer_bytes(&requests->waiting[index].source));
        forget(requests, index);
    }
    return request;
}

void simatic_requests_free(simatic_requests *requests)
{
    while (requests->count) {
        forget(requests, requests->count - 1);
    }
}
