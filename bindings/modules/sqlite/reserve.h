/* A file beside a database that only holds disk space. It is cut shorter when the database meets a
 * full disk, since even deleting needs room. All of this blocks. A reserve that is zeroed, or could
 * not be opened, holds nothing. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

typedef struct {
    int64_t target; /* its whole size in bytes; 0 unless it is open */
    int64_t held;
    int file;
} tl_reserve;

/* Makes the file if need be. Does nothing if it is open. */
void tl_reserve_open(tl_reserve *reserve, const char *path);
void tl_reserve_close(tl_reserve *reserve);
/* Takes as much of what it lacks as the disk has. */
void tl_reserve_fill(tl_reserve *reserve);
/* Gives up to `bytes` back to the disk. False if it has none. */
bool tl_reserve_release(tl_reserve *reserve, int64_t bytes);
/* How far a file of that size could grow, with all that an open reserve holds. */
int64_t tl_reserve_room(const tl_reserve *reserve, int64_t file_bytes);
