/* Finds a host's addresses. A name server that does not answer must hold up neither the loop nor
 * the end of the program, so each look-up has a thread that nobody waits for. */
#pragma once

enum { TL_LOOKUP_ANSWER_BYTES = 1024 };

/* Returns a descriptor, which the caller may close at any time, or -1 with errno. It yields one
 * answer: numeric addresses with a space after each, or "!" and the cause. */
int tl_lookup_start(const char *host);
