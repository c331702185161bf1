/* Turns a keyboard's events into the text that they type, in UTF-8. It does no I/O. Where keys were
 * lost, or a key has no character, the text has the byte TL_LOST_KEYS. */
#pragma once

#include "link/link.h"

#include <linux/input.h>

/* Zeroed but for `layout`, no key is down. */
typedef struct {
    tl_layout layout;
    unsigned held; /* a bit per modifier key */
    bool caps_lock, uses_caps_lock;
    bool caps_lock_in_doubt; /* a press of it may have been lost */
    bool dropping;           /* until the next SYN_REPORT, as evdev demands */
    bool in_line;
    uint8_t dead_key;           /* the accent that waits for its letter */
    unsigned code, code_digits; /* typed on the keypad, while Alt is held */
    bool code_starts_with_zero;
    int64_t last_event_ms;
} tl_keymap;

/* Adds what the event types, if anything, to `text`. */
void tl_keymap_take(tl_keymap *keymap, const struct input_event *event, tl_buffer *text);
