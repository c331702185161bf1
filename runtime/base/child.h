/* Programs that a script starts. Each has a session of its own, so that it can be ended together
 * with whatever it has started. Each is collected when it ends, also if nobody waits for it. */
#pragma once

#include <stdbool.h>

typedef struct tl_child tl_child;

/* `words` end with NULL, and the first is looked for in PATH. `files` become its standard input,
 * output and error; it inherits no other descriptor, and no signal's disposition. `ended` is called
 * with what waitpid gives, and the caller must then forget the child. Returns NULL and sets errno
 * if it cannot be started: to EAGAIN if TL_MAX_CHILDREN are running. */
tl_child *tl_child_start(char *const *words, const int files[3],
                         void (*ended)(void *owner, int status), void *owner);
/* Calls `ended` if it has ended. This is for a caller that keeps the loop from running. */
void tl_child_check(tl_child *child);
/* Sends SIGTERM, and SIGKILL a second later. */
void tl_child_terminate(tl_child *child);
/* Lets it run on, without a call of `ended`. */
void tl_child_disown(tl_child *child);

/* Gives those that still run a second to end, and then terminates them. It blocks. */
void tl_children_close(void);
/* Sends SIGKILL to all. Any thread may call it. */
void tl_children_kill(void);
