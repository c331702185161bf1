/* Keeps standard output and standard error from stopping the loop. What their reader does not take
 * (a pager, a terminal after Ctrl-S, a log daemon that hangs) waits in memory, in its order. Only
 * above TL_MAX_SPOOLED_BYTES does writing block. */
#pragma once

/* Replaces `stdout` and `stderr`, so call it before anything keeps those. It needs the loop. */
void tl_spool_open(void);
/* Puts them back, and blocks until all is written. Harmless if it is not open. */
void tl_spool_close(void);
