/* A link over a terminal's descriptor: a serial port, either side of a pseudo-terminal, or a
 * keyboard's text. Internal to link/. */
#pragma once

#include "link/transport.h"

typedef struct tl_terminal {
    tl_link link;
    uv_poll_t *poll;
    int descriptor;
    char path[200];
    const char *noun; /* for what may have been unplugged */
    /* Closes the descriptor, and frees the struct that this is the first member of. */
    void (*release)(struct tl_terminal *terminal);
} tl_terminal;

void tl_terminal_init(tl_terminal *terminal, const char *path, void (*release)(tl_terminal *));
void tl_terminal_start(tl_terminal *terminal, int descriptor);
/* No echo, line editing, translation or flow control. Sets errno on failure. */
bool tl_terminal_make_raw(int descriptor);
/* Fails if the port cannot do that kind. */
bool tl_terminal_set_flow_control(int descriptor, tl_flow_control flow);
