#include "protocols/hitag/decode.h"

#include "protocols/hitag/results.h"

enum { FACTORY_STATION = 0xFF, NO_COMMAND = 0 /* the id of a reply that does not fit */ };

/* The manual's replies come from 00 and from FF, and it shows none to a numbered station. */
static bool answers(const hitag_frame *reply, hitag_request request)
{
    bool from_there = request.station == HITAG_ANY_STATION || reply->station == request.station ||
                      reply->station == HITAG_ANY_STATION || reply->station == FACTORY_STATION;
    return request.command && from_there &&
           hitag_reply_fits(request.command, reply->status, reply->data.size);
}

void hitag_deliver(const hitag_frame *found, hitag_request request, tl_sink *sink)
{
    tl_value fields = { .kind = TL_RECORD };
    tl_reply reply = { .id = NO_COMMAND, .result.number = found->status, .fields = &fields };
    if (!answers(found, request)) {
        sink->reply(sink, &reply);
        return;
    }
    const hitag_command *command = request.command;
    tl_value field = { .kind = command->reply.kind,
                       .name = command->reply.name,
                       .bytes = found->data };
    tl_read tag = { .id = found->data };
    reply.id = command->code;
    reply.result = hitag_result(command, found->status);
    if (found->status == HITAG_OK && field.name) {
        fields.first = fields.last = &field;
        reply.reads = &tag;
        reply.read_count = command->purpose == HITAG_FIND_TAG ? 1 : 0;
    }
    sink->reply(sink, &reply);
}
