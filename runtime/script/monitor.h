/* A thread for what must work while the loop is stuck: saying so in the log, and ending the program
 * at a second SIGTERM or SIGINT. It sleeps until it is needed. */
#pragma once

#include <stdbool.h>

void tl_monitor_open(void);
void tl_monitor_close(void);

/* Takes over SIGTERM and SIGINT. `on_stop` is called on the loop, for the first of them. */
void tl_monitor_catch_stop(void (*on_stop)(void));
/* Logs that the script is stuck at this line. A signal handler may call it. */
void tl_monitor_report_stuck(const char *file, int line);
