/* Gives what crosses one link to the flight recorder, and to the trace while there is one. Every
 * function accepts a NULL tap, and does nothing. */
#pragma once

#include "protocols/protocol.h"
#include "reader/trace_file.h"

typedef struct tl_tap tl_tap;

/* Why a command is sent, which tells a replay whether it may come more or less often. */
typedef enum { TL_FOR_BACKGROUND, TL_FOR_KEEPALIVE, TL_FOR_SCRIPT, TL_FOR_INVENTORY } tl_purpose;
/* The trace's words for them, ending with NULL. */
extern const char *const tl_purpose_names[];

tl_tap *tl_tap_new(const tl_protocol *protocol, const tl_trace_label *label);
void tl_tap_free(tl_tap *tap);

/* What is received from now on goes under `label` too. */
void tl_tap_command(tl_tap *tap, const tl_trace_label *label, tl_purpose purpose, tl_bytes bytes);
/* These must hold no secret. Unlike a command, they may be sent while a frame is being decoded. */
void tl_tap_acknowledgement(tl_tap *tap, tl_bytes bytes);
/* `starts_frame` says that the codec holds no part of a frame. */
void tl_tap_received(tl_tap *tap, tl_bytes bytes, bool starts_frame);
/* The link has opened or closed. */
void tl_tap_event(tl_tap *tap, const tl_trace_label *label, const char *event, const char *reason);
/* Any other line of text. Unlike tl_tap_event, it lets a partly received frame go on. */
void tl_tap_note(tl_tap *tap, const tl_trace_label *label, const char *event, const char *reason);
