#include "reader/tap.h"

#include "base/loop.h"
#include "reader/recorder.h"

#include <stdlib.h>

const char *const tl_purpose_names[] = { "auto", "ping", "send", "look", NULL };

struct tl_tap {
    tl_recorder recorder;
    tl_masker *masker;
    unsigned trace_number; /* of the trace that `masker` writes to */
    bool has_had_traffic;
};

tl_tap *tl_tap_new(const tl_protocol *protocol, const tl_trace_label *label)
{
    tl_tap *tap = tl_alloc(sizeof *tap);
    tl_recorder_init(&tap->recorder, protocol, label->text);
    return tap;
}

void tl_tap_free(tl_tap *tap)
{
    if (tap) {
        tl_masker_free(tap->masker);
        tl_recorder_free(&tap->recorder);
        free(tap);
    }
}

/* A trace can begin and end at any time. */
static void follow_trace(tl_tap *tap)
{
    tl_masker_free(tap->masker);
    tap->trace_number = tl_trace_number();
    tl_masker_setup setup = { tap->recorder.protocol, &tap->recorder.label, tap->has_had_traffic,
                              NULL };
    tap->masker = tap->trace_number ? tl_masker_new(&setup) : NULL;
}

static void take(tl_tap *tap, tl_traffic *traffic)
{
    if (!tap) {
        return;
    }
    traffic->time_us = tl_uptime_us();
    tl_recorder_add(&tap->recorder, traffic);
    if (tap->trace_number != tl_trace_number()) {
        follow_trace(tap);
    }
    if (tap->masker) {
        tl_masker_take(tap->masker, traffic);
    }
    tap->has_had_traffic = true;
}

void tl_tap_command(tl_tap *tap, const tl_trace_label *label, tl_purpose purpose, tl_bytes bytes)
{
    take(tap, &(tl_traffic){ .kind = TL_TRAFFIC_COMMAND,
                             .event = tl_purpose_names[purpose],
                             .label = tl_bytes_of_text(label->text),
                             .bytes = bytes });
}

void tl_tap_acknowledgement(tl_tap *tap, tl_bytes bytes)
{
    take(tap, &(tl_traffic){ .kind = TL_TRAFFIC_ACKNOWLEDGEMENT, .event = "ack", .bytes = bytes });
}

void tl_tap_received(tl_tap *tap, tl_bytes bytes, bool starts_frame)
{
    if (bytes.size) {
        take(tap, &(tl_traffic){
                      .kind = TL_TRAFFIC_RECEIVED, .starts_frame = starts_frame, .bytes = bytes });
    }
}

void tl_tap_note(tl_tap *tap, const tl_trace_label *label, const char *event, const char *reason)
{
    take(tap, &(tl_traffic){ .kind = TL_TRAFFIC_NOTE,
                             .event = event,
                             .label = tl_bytes_of_text(label->text),
                             .bytes = tl_bytes_of_text(reason) });
}

void tl_tap_event(tl_tap *tap, const tl_trace_label *label, const char *event, const char *reason)
{
    take(tap, &(tl_traffic){ .kind = TL_TRAFFIC_EVENT,
                             .event = event,
                             .label = tl_bytes_of_text(label->text),
                             .bytes = tl_bytes_of_text(reason) });
}
