/* Runs libcurl's transfers on the one loop. There is one set of them, with one pool of
 * connections. A transfer belongs to whoever embeds it, who stops it before freeing it. */
#pragma once

#include "script/task.h"

#include <curl/curl.h>

typedef struct {
    CURL *easy;
    bool running;
    CURLcode result; /* once it is no longer running */
    tl_waiter waiter;
} tl_transfer;

bool tl_transfers_open(void);
void tl_transfers_close(void);

/* Wakes the waiter at its end, and never before this returns. */
void tl_transfer_start(tl_transfer *transfer);
/* Does nothing unless it is running. */
void tl_transfer_stop(tl_transfer *transfer);
