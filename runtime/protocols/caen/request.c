#include "protocols/caen/request.h"

#include "protocols/caen/attributes.h"
#include "protocols/caen/commands.h"

caen_request caen_request_of(tl_bytes message)
{
    caen_request request = { .known = true, .id = caen_header_of(message).id };
    tl_cursor body = tl_cursor_over(tl_bytes_after(message, CAEN_HEADER_BYTES));
    request.code = caen_take_command(&body);
    while (body.rest.size) {
        caen_avp avp = caen_take_avp(&body);
        if (avp.type == CAEN_BITMASK) {
            request.flags = (uint16_t)caen_number(avp.value);
        } else if (avp.type == CAEN_SOURCE_NAME && avp.value.size <= sizeof request.source) {
            tl_bytes_copy(request.source, avp.value);
            request.source[sizeof request.source - 1] = '\0';
        }
    }
    return request;
}

bool caen_request_streams(const caen_request *request)
{
    return request->code == CAEN_INVENTORY_TAG && request->flags & CAEN_FLAG_FRAMED;
}
