/* Internal: finds LLRP's messages in a stream, and the parameters in a message. There is no
 * checksum and no marker, so a message is known by a plausible header and a chain of parameters
 * that fills it. */
#pragma once

#include "protocols/llrp/layout.h"

enum { LLRP_HEADER_BYTES = 10, LLRP_LENGTH_AT = 2, LLRP_ID_AT = 6, LLRP_VERSION = 1 };

/* The types that the code itself deals with. */
enum {
    LLRP_ADD_ROSPEC = 20,
    LLRP_DELETE_ROSPEC = 21,
    LLRP_START_ROSPEC = 22,
    LLRP_ENABLE_ROSPEC = 24,
    LLRP_RO_ACCESS_REPORT = 61,
    LLRP_KEEPALIVE = 62,
    LLRP_READER_EVENT_NOTIFICATION = 63,
    LLRP_KEEPALIVE_ACK = 72,
    LLRP_ERROR_MESSAGE = 100,
    LLRP_CUSTOM_MESSAGE = 1023,
};

/* With neither a fault nor a size, more bytes are needed. */
typedef struct {
    const char *fault;
    bool has_header;
    size_t size;
    const llrp_layout *layout;
    uint32_t id;
    tl_bytes body;
} llrp_frame;

/* `checked` starts at 0 for each message, and saves going over its first part again. */
llrp_frame llrp_frame_at(tl_bytes input, llrp_sender sender, size_t *checked);
/* Starts a message that has no body yet. */
void llrp_add_header(tl_buffer *bytes, uint16_t type, uint32_t id);

typedef struct {
    uint16_t type;
    tl_bytes body;
} llrp_parameter;

/* Sets `overrun` for one that does not fit, or whose length cannot be known. */
llrp_parameter llrp_take_parameter(tl_cursor *cursor);
