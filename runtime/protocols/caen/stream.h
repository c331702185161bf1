/* Internal: a continuous inventory, whose tags follow its opening as AVPs outside any message.
 *
 * In CAEN's SDKs the first ResultCode ends the stream, and answers the abort byte. In the manual a
 * ResultCode comes straight after the opening, tags follow it, and the abort has no answer. So a
 * ResultCode is passed on for the driver to judge, and tags are taken until the next message. */
#pragma once

#include "protocols/caen/request.h"
#include "protocols/caen/tag.h"

/* A zeroed stream is none. */
typedef struct {
    bool active;        /* bare AVPs may come */
    bool awaits_result; /* its opening has come, and no ResultCode yet */
    bool stopping;      /* it was aborted or has ended, so no AVP follows the next message */
    bool abort_waiting; /* the last command was an abort, and has had no answer */
    uint32_t abort_id;

    caen_request request; /* not known if another client started it: its tags are dropped */
    caen_parts wanted;    /* those that complete a tag, by the request's flags */
    bool carries_rssi;
    int64_t tag_count;

    caen_tag tag; /* the one that is arriving; it borrows from `storage` */
    uint8_t storage[CAEN_PART_COUNT][CAEN_MAX_TAG_VALUE_BYTES];
} caen_stream;

/* Takes a message of length 0. `request` is the one sent under its id, if known. Returns why it
 * opens no stream, or NULL. */
const char *caen_stream_open(caen_stream *stream, tl_bytes opening, const caen_request *request,
                             tl_sink *sink);
/* Takes one AVP. After damage (`searching`), only the start of a tag or a ResultCode will do. */
caen_step caen_stream_take(caen_stream *stream, tl_bytes input, bool searching, tl_sink *sink);

/* Answers the command `id` with the news that a stream is running. */
void caen_stream_announce(uint16_t id, tl_sink *sink);
/* Takes bare AVPs until the next message, since an earlier client may have left a stream running.
 */
void caen_stream_expect_foreign(caen_stream *stream);

void caen_stream_on_abort(caen_stream *stream, uint32_t id);
void caen_stream_on_command(caen_stream *stream);
void caen_stream_on_header(caen_stream *stream, tl_sink *sink);
void caen_stream_on_damage(caen_stream *stream);
