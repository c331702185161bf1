/* Drives a family's inspection as a trace does, and aborts unless it keeps the rules of
 * protocols/inspector.h. */
#pragma once

#include "protocols/inspector.h"

typedef struct {
    tl_inspector recorder, player;
    tl_buffer partial, shown;
    bool had_damage;
} masking;

void masking_open(masking *tap, const tl_protocol *protocol);
void masking_close(masking *tap);
void masking_sent(masking *tap, tl_bytes command);
void masking_received(masking *tap, tl_bytes bytes, bool stalled);

/* A trace must not tell apart two commands that differ only in their passwords. */
void masking_check_alike(const tl_protocol *protocol, tl_bytes one, tl_bytes other);
