/* Notices that a file was saved. It watches folders, since a watch on a file dies at the first
 * save by rename, and also looks every few seconds, for file systems that send no events. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

/* A number that changes when the file does; 0 if there is no such file. */
uint64_t tl_file_signature(const char *path);

void tl_watch_open(void (*changed)(void));
void tl_watch_close(void);

/* Takes the file's present state as known, so call it before reading. The file need not exist.
 * False at TL_MAX_WATCHED_FILES. */
bool tl_watch_add(const char *path);
/* Stops watching the files for which `keep` returns false. */
void tl_watch_prune(bool (*keep)(const char *path, void *context), void *context);
