/* Internal: what the decoder must remember of a command to make sense of its reply. It is read
 * back from the command's bytes, so that an inventory sent through Raw works like any other. */
#pragma once

#include "protocols/caen/avp.h"

/* A zeroed request stands for one that is not known. */
typedef struct {
    bool known;
    uint16_t id, code;
    uint16_t flags; /* its Bitmask */
    char source[CAEN_MAX_NAME_BYTES];
} caen_request;

/* `message` is one that the encoder made, with a header. */
caen_request caen_request_of(tl_bytes message);
/* Whether it asks for an inventory whose tags come one by one. */
bool caen_request_streams(const caen_request *request);
